"""Changes that need a second user: proposing them, deciding them, and their notices."""
