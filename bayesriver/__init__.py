"""Bayesian calibration of river water-quality models."""
