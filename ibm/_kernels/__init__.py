"""These are the compiled loops. They import only one another and `jit`, so their text keys their cache."""
