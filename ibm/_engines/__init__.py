"""Engines: a scenario in, pieces of result tables out, on threads or on a cluster."""
