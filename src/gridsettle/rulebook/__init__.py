"""Reading the rule files, choosing the versions in force, and running them in DuckDB."""
