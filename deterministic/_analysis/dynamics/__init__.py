"""These modules find a map's equilibria, exponents, bifurcations and basins of attraction."""
