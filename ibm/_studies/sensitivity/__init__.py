"""The command `sensitivity` ranks uncertain values by their effect."""
