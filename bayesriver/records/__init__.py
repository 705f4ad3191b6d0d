"""The Neris and Kacha papers' own methods for monitoring records, to stand beside the posterior."""
