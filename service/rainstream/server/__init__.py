"""The assembly of the service: its routes, and its start and stop."""
