"""These are the tuned years for one closed deme, which keep the animals sorted by class."""
