"""These modules predict how far finite populations scatter round the limit."""
