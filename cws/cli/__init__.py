"""These are the commands other than ``cws train``. Each module has a ``main`` function that takes the arguments."""
