"""Checked, frozen inputs: all that the maps share with the engines."""
