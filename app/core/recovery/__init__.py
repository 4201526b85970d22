"""One user's rating function, by SFR, HCP or kNN, and its centers."""
