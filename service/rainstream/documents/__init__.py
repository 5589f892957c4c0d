"""A count as plain data and as a picture, for the routes and the command line."""
