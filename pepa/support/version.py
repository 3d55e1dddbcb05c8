"""The version of this release, as in pyproject.toml."""

VERSION = "1.0.0"
