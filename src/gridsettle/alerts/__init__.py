"""Telling people what is on the list of needs."""
