"""The counts that routes read from the store: those of channels, and frozen ones."""
