"""Tolerances that several packages share. One that a single module needs is named there."""

# A few thousand rounding steps of a float: what sums and products of times can be out by, relative to their size.
ROUNDING = 1e-12
# A share of a length or of a total that no data could show, yet well above ROUNDING. Less than this is none.
NEGLIGIBLE = 1e-9
# Added to a number that may be zero, so that its log or its reciprocal is finite. It changes no other number.
TINY = 1e-300
