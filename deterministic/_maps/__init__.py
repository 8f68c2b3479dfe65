"""The published maps and the exact limits, as plain equations, and what iterates them."""
