"""Compare finished runs, for ``cws report``."""
