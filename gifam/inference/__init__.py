"""Fitting and all that follows from a fit. Private: import from `gifam`."""
