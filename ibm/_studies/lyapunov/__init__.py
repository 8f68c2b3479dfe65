"""The command `lyapunov` measures chaos in a deterministic model."""
