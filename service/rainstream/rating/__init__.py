"""Requests to rate a count, which the routes and the command line share."""
