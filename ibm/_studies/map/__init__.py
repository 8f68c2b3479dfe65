"""The command `map` iterates a deterministic model."""
