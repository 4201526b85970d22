"""One user's rating function, by SFR or a simpler method, and its interest centers."""
