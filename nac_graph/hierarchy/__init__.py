"""Building, testing and cutting trees of communities."""
