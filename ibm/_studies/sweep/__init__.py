"""The command `sweep` runs every combination of some values."""
