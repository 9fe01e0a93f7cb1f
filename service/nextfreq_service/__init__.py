"""The nextfreq server."""
