"""These modules check and freeze a scenario's sections, which are all that the maps share with the engines."""
