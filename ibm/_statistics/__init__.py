"""These estimates and confidence intervals serve both the studies and their figures."""
