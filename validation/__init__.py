"""What a valid table is, and the suites that gate publication."""
