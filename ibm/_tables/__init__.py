"""This package reads users' files as they really save them: text, scenarios and tables of measured values."""
