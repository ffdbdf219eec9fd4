# The feature templates alone, with no network.

name: sparse
