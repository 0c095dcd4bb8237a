"""What the fitters that work on bins share, and the families that only `fit` uses."""
