"""The life table under every model with classes of animals: its formulas, its rates, its mean year and its start."""
