"""This package writes tables to disk safely, keeps checkpoints, summarises replicates and reads results back."""
