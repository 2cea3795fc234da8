"""The demo: a made-up week in Ireland, and the story that is played on it."""

from gridsettle.markets.sem.demo.story import STORIES

__all__ = ["STORIES"]
