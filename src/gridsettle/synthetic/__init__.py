"""Made-up markets for the demo. Nothing here is real data."""
