"""How sure a fit is: its posterior, its bootstrap and its sensitivity."""
