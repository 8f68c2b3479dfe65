"""Scenarios: reading, checking, changing and saving them. Nothing here loads numba or pandas."""
