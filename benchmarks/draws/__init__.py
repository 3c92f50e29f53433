"""For each chapter, a `draw(rng)` of random parameters over several decades."""
