"""A model file to a checked process matrix; the formulas for oxygen saturation and reaeration."""
