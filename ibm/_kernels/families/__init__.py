"""These kernels keep pairs, choose the breeders, and pass genes down a studbook and a pedigree."""
