"""These modules turn replicates into estimates with confidence intervals."""
