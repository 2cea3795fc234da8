"""One module a journal format."""
