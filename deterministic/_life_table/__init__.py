"""Every model with classes of animals becomes a life table, with formulas, rates, a mean year and founders."""
