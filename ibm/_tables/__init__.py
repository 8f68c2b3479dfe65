"""Files as people really save them: their text, scenarios as typed, and tables of measured values."""
