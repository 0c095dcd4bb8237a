"""From a rate to arrival times."""
