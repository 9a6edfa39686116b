"""Values that change with time: recorded profiles and random processes."""
