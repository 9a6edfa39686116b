"""The one reader for load profiles and parts tables, from CSV, TSV and xlsx as people save them."""
