"""Reading the Open-PSA Model Exchange Format: its XML, and the definitions in it."""
