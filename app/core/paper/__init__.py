"""The method as it was published: exact and dense, for reference."""
