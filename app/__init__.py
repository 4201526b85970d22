"""Rating predictions, interest centers and explanations by Scalar Function Recovery."""

__version__ = "0.1.0"
