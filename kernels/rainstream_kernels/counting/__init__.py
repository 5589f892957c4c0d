"""From samples to loops."""
