"""Mending a record whose stored files are lost or damaged."""
