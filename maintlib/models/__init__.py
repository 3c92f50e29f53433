"""One paper a module, named after its chapter. Numbers in, numbers out.

To follow the papers, read `castro.py`, `dohi.py` and the `model.py` of each other. Each opens with
its mathematics, and a package's `__init__.py` says what its other files are for.

Each module names its model class `MODEL`, which is how the commands find it.
"""
