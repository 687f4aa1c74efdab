"""One folder for each question, with its families, checks and report."""
