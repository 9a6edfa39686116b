"""What if it is out? `cases` lists the outages and combines the answers of `sections`, the parts in series."""
