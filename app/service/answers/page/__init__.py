"""A whole page of shelves for one person, from one load and one solve."""
