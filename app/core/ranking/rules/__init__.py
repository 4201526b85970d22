"""The rules of a list. Each is one step of `pipeline.py`, which has their order."""
