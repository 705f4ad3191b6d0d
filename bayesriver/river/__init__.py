"""The case: network, flows, hydraulics, sources, samples and priors. Plain and immutable, with no PyMC."""
