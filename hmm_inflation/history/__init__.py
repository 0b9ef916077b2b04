"""What the model reads from a series: states, episodes, seigniorage and diagnostics."""
