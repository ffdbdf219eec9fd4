"""Adapt a saved model to raw text, terms and corrected sentences, with no labelled corpus. Start with ``adapt.py``."""
