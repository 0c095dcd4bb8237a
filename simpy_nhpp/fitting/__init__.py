"""From observed data to a rate."""
