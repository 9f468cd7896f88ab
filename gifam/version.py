"""The version of gifam."""

VERSION = "0.1.0"
