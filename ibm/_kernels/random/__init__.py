"""These kernels make random bits, and turn them into exact draws."""
