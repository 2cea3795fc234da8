"""The steps of `reconcile`, once a statement has been read into lines."""
