"""Writers of drive files. `formats.py` lists them."""
