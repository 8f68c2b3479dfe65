"""One module for each question that a user can ask. Each function writes a folder and returns its `Result`."""
