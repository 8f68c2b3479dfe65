"""These modules compute the deterministic versions of the models with traits, on a trait grid."""
