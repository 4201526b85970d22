"""Detection: it looks at a file, makes every guess, and returns a plan."""
