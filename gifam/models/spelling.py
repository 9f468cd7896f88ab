"""How formulas spell Greek letters, for the layers that may not import `derive`."""

from gifam.derive.declaration import GREEK, spelled_out

__all__ = ["GREEK", "spelled_out"]
