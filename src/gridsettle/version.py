"""The product version, which every journal entry records."""

VERSION = "0.3.0"
