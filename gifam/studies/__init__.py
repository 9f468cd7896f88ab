"""Monte Carlo studies, and the papers' tables recomputed. Private: import from `gifam`."""
