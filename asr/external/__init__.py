"""Recognisers that are other programs: a command, a Python function or a server."""
