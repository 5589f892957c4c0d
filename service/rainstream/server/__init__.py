"""The web server around the routes: start and stop, access, limits, logs and metrics."""
