"""From files to data and rates, and back."""
