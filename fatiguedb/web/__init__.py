"""The web pages: a thin, server-rendered layer over `Lab`. They need the `web` extra."""
