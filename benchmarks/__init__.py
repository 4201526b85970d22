"""Accuracy, speed and memory beside peers. Run each with `python -m benchmarks.NAME`."""
