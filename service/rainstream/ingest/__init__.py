"""The way of a sample from a logger into the store."""
