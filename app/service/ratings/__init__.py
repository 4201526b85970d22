"""The stored ratings and their scale."""
