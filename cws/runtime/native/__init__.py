"""Compile a linear model into a program for the C extension."""
