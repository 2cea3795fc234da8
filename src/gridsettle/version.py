"""The product version, which every journal entry records."""

VERSION = "0.1.0"
