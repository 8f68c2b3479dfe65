"""Equilibria, exponents, bifurcations and basins of any discrete map."""
