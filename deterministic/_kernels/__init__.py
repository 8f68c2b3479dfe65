"""These compiled loops import only one another and `jit`, so the text of this folder keys their cache."""
