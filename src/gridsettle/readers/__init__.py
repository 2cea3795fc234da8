"""From a file as its owner has it to a table in canonical columns."""
