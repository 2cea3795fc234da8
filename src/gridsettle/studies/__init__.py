"""What-ifs on stored days. Nothing here publishes."""
