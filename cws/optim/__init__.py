"""Optimisers, and what their gradients need."""
