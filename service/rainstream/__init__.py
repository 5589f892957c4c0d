"""The Rainstream service, its client, its file readers and its command line."""
