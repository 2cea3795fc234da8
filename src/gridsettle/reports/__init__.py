"""What people read: statements as pages and as CSV."""
