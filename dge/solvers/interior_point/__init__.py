"""A primal-dual interior-point method for programmes over time."""
