"""Claims development tables for financial statements, from a store's year-end runs."""
