"""Predictions, recommendations and centers: load the person, recover, choose, describe."""
