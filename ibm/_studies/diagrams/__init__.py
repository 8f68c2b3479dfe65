"""The commands `bifurcation` and `basins` draw long-run behaviour over a grid of values."""
