"""The way of a loop from a count to a rig."""
