"""Use cases: predict for a user, import a file, run a rebuild."""
