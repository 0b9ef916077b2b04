"""Last stage of reading: what a series' numbers measure, and whether to trust them."""
