"""Load profiles: from a file's tables to kilowatts in even steps."""
