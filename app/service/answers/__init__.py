"""Answers: load a person, have the core rank a page, and explain that page."""
