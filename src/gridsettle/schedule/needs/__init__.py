"""The list of what needs a person. `listing.py` makes it, from a module for each kind of cause."""
