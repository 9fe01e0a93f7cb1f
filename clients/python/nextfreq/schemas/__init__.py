"""The wire schemas: `settings`, `work` (worker traffic) and `records` (what the server tells)."""
