"""Stress-strength reliability: the chance that a stress stays below a strength."""
