"""Fatigue life and other results from a live or frozen count."""
