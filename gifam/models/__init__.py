"""Models, distributions, targets and the compile cache. Private: import from `gifam`."""
