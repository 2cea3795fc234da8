"""A participant's own checks: a consumer's bill, a month's statement, and reconciliation."""
