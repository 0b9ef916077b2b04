"""What results share: saving and loading, the table of estimates, and bands."""
