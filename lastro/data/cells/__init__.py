"""Second stage of reading: what one cell, or one column of cells, says."""
