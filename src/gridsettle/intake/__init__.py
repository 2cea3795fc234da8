"""Taking files in: the inbox, dry runs, and retracting a file."""
