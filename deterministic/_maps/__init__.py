"""These modules hold the published maps and the exact limits as plain equations, and iterate them."""
