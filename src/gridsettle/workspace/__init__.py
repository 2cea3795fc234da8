"""An open workspace: its settings, its record, and the market that it was handed."""
