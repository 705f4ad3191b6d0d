"""The posterior: priors, likelihood, the PyMC model, NUTS, diagnostics and the saved fit."""
