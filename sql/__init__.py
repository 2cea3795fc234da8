"""The rule book: one quantity, charge, check or summary a file, in a folder for each market."""
