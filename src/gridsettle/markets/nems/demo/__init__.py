"""The demo: a made-up week in Singapore, and the story that is played on it."""

from gridsettle.markets.nems.demo.story import STORIES

__all__ = ["STORIES"]
