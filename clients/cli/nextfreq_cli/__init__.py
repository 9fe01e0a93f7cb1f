"""The `nextfreq` command."""
