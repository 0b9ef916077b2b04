"""The kernels of the search, which an economist may skip."""
