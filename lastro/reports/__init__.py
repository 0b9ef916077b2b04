"""Reports. A family's module builds a `Page` from a result; `publish` writes it out."""
