"""Each model has a file in this folder, and `registry` lists them."""
