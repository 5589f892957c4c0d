"""Channels: their settings, their live status and their events."""
