"""Optimisers for sparse feature weights and for networks, and the handling of sparse gradients that they need."""
