"""These kernels give Bukin's traits their competition, mate choice and inheritance."""
