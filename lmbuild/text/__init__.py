"""Reading, writing and normalising text."""
