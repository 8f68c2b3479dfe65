"""Deterministic companions of the models with traits, on a trait grid."""
