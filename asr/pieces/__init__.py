"""Cuts long recordings at their pauses, and joins what was recognised in the pieces."""
