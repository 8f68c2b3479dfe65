"""These scripts redraw the figures of the four papers on discrete maps, and check their quantitative claims."""
