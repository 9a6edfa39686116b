"""The exact closed form of each unit, group and metric."""
