"""Report pages of models that were fitted by `lastro.estimate`."""

PAGES: dict[str, str] = {}
