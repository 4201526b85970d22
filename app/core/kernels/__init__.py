"""The toolkit: array types, sparse rows, selection, and running blocks of work."""
