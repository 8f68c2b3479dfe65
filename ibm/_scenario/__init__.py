"""This package reads, checks, changes and saves scenarios. Nothing here loads numba or pandas."""
