"""Each module here is one step of the year, and `year.py` lists them in order."""
