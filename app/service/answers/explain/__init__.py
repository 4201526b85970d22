"""Explanations of a page of items: exact terms, the reasons among them, and sentences."""
