"""The command line only calls the Python API, and loads it only when a command needs it."""
