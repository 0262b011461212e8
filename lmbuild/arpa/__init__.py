"""ARPA files: writing, reading and checking them."""
