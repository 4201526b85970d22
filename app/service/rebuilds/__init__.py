"""Queueing, running and reporting rebuilds of the graph."""
