"""Figures, each drawn from a saved result alone."""
