"""This package locks, writes and replaces result folders, and has the `Result` that opens one."""
