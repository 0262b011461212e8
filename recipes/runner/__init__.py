"""Runs a recipe: validates it, runs the stages that are not cached, and gathers results."""
