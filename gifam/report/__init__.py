"""Plots. Private: import from `gifam`."""
