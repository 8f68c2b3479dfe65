"""The command `run` simulates replicates of one scenario."""
