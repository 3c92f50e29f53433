"""Distributions and their integrals.

- `laws`: what counts as a distribution. `discrete` and `hypoexponential` add those that scipy
  lacks.
- `discounting`: a random time, and the integrals of it that the models' costs are made of.
- `quadrature`, `tails` and `adapters`: the numerical care behind those. No paper needs them read.
"""
