"""The commands that make a count from others."""
