"""Compiled loops. They import only one another and `_jit`, so this folder's text keys their cache."""
