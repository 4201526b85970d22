"""Readers and writers of rating files and item catalogs."""
