"""These kernels deal with what one animal carries: its genes, its litters, its kinship and its pedigree."""
