"""The objects and functions that users hold. They join the layers below, and leave the numerical work to them."""
