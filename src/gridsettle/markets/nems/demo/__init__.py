"""The demo: a made-up week in Singapore, and the story that is played on it."""
