"""Samples, censoring schemes, files and the bundled data sets. Private: import from `gifam`."""
