"""Deviation settlement in India's western region. Its rules are observed, and are not official."""
