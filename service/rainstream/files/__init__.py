"""Measurement files in, and counts and drives out."""
