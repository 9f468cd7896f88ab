"""Bayes estimates. Private: import from `gifam`."""
