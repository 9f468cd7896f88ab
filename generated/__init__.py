"""The kernels of the built-in models. `python -m gifam.derive` rewrites this folder."""
