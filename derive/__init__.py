"""From a formula to Cython text, one module a stage. Private: `gifam.models` is the door."""
