"""SQLAlchemy tables and queries. Callers own the transactions."""
