"""The demo: a made-up week in Ireland, and the story that is played on it."""
