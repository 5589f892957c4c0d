"""Counts and spectra as tables of text."""
