"""One paper a module, named after its chapter. Numbers in, numbers out.

Each module names its model class `MODEL`, which is how the commands find it.
"""
