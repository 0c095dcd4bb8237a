"""The parts of `check_fit`: the days, the queue that they go through, the words and the picture."""
