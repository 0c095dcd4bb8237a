"""The arithmetic behind rates, on flat arrays."""
