"""Design studies as tables, spreadsheets and plots."""
