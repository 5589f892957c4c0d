"""What is kept of a channel, with no I/O: its counter, its runs and its windows."""
