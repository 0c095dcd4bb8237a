"""Immutable rates. A public `Rate` checks arguments and holds a private `Curve`, which does the arithmetic."""
