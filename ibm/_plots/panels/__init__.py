"""These modules draw groups of panels that the figures use."""
