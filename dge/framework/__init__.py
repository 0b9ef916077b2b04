"""How a model is declared, and how its scenarios are checked and solved."""
