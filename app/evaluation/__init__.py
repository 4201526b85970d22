"""Splits, metrics and reports. They run the same core as the service."""
