"""All that knows about XLA, devices, caches and workers. No statistics depend on it."""
