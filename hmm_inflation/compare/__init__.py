"""Models against each other, in sample and out of it, and series side by side."""
