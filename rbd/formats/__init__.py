"""Other people's files: text in any encoding, tables, load profiles, Open-PSA."""
