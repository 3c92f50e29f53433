"""Distributions and their integrals."""
