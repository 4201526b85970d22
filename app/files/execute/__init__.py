"""The executor: it reads a file's rows as a plan says, and guesses nothing."""
