"""Each module lays out one command's figure as named panels."""
