"""The command `fit` gives the posterior of a life table's uncertain values."""
