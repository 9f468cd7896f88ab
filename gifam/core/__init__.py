"""Compiled code that knows no model: vector maths, objectives, the solver. Private."""

from gifam.core.isa import supported

supported()  # an unbuilt checkout gets a clear message here, before any compiled module is missed
