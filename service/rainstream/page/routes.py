"""Serve the live page and the API reference."""

from rainstream.server.routing import router

routes = router("page")
