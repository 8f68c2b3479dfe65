"""The command `converge` measures how individuals approach the limit."""
