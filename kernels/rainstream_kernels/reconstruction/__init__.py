"""From loops back to turning points."""
