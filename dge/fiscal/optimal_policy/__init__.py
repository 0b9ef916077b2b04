"""The consolidation with the highest welfare."""
