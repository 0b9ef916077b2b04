"""Perfect-foresight general-equilibrium models and their solvers: part of lastro."""
