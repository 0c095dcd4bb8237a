"""Tolerances that several packages share. One that a single module needs is named there."""

# A few thousand rounding steps of a float: what sums and products of times can be out by, relative to their size.
ROUNDING = 1e-12
# A share of a length or of a total that is treated as zero: too small for data to show, yet well above ROUNDING.
NEGLIGIBLE = 1e-9
# Added to a number that may be zero, so that its log or its reciprocal is finite. It changes no other number.
TINY = 1e-300
