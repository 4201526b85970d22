"""Numeric building blocks: array types, CSR matrices, top-k, SVD, and running blocks of work."""
