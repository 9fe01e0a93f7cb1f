"""The method for sessions with design variables."""
