"""Files, folders, locks and addresses, as the operating system has them."""
