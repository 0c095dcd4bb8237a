"""From a table to model time: 4 cells to moments, 5 moments to days, windows and what was watched."""
