"""Counts: their documents, and how they are frozen, imported and derived."""
