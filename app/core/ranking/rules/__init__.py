"""The rules of a list. Each takes a batch and gives one, and `pipeline.py` has their order."""
