"""From a source to a table of cells: 1 open and unpack, 2 find the layout from a sample, 3 load the wanted columns."""
