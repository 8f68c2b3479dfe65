"""This folder holds what every part needs to run: compiling and its cache, threads, memory limits and errors."""
