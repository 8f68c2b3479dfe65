"""This package turns the scenarios of a Vortex 10 project into life tables."""
