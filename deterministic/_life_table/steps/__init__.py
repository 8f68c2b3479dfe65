"""Each step of the year has a file here, with its mean and its covariance. `year.py` lists the steps in order."""
