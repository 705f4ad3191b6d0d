"""Decisions from a saved fit, with no new sampling: scenarios, limits, shares, unlisted loads and where to sample."""
