"""Readers of measurement files. `formats.py` lists them."""
