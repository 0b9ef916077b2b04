"""Optimal foreign borrowing in a multisector economy (Tourinho 1985)."""
