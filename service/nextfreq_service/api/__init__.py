"""The HTTP routes. Thin: they parse, call a use case, and wait briefly for its step."""
