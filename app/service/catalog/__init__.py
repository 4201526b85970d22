"""The items, joined with the current graph."""
