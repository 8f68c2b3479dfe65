"""Each figure is drawn from a saved result alone. `figures` has the layouts, and `panels` their larger parts."""
