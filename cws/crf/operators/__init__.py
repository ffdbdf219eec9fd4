"""The way from a layer to its back end, with a module for each kind of lattice.

Each module has a function for each thing that a layer computes. The function chooses a back end, raises an error for a
sentence with no path, and tells autograd the derivative. It does this inside a custom operator, so that a traced graph
decides on each run whatever depends on a value, on the device or on an empty time axis.

An operator takes only tensors and plain values. So its arguments are the fields of the scores, one by one, and then the
name of the back end.
"""
