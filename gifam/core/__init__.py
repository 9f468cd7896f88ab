"""Compiled code that knows no model: vector maths, objectives, the solver. Private."""
