"""Each command has a folder here: command.py works out its tables and facts, and answer.py puts them into words.

The modules beside those folders are shared by several commands.
"""
