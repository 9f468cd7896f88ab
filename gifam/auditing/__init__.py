"""Checking a paper's formulas against those that the generator derives."""
