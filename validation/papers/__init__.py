"""Redraws the figures of the four papers on discrete maps, and checks their quantitative claims."""
