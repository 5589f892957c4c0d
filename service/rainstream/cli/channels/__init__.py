"""The commands for channels, their runs and their history."""
