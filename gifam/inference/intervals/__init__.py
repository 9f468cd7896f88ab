"""Standard errors, intervals and bias corrections, for a fit to one sample or to two."""
