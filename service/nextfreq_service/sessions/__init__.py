"""The use cases. Each function is one transaction, and can be retried."""
