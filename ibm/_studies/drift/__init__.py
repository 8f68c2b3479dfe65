"""The command `drift` measures how long both alleles last."""
