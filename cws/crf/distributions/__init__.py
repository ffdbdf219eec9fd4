"""What a layer's ``distribution`` method returns. ``base.py`` has the formulas, for chains and word lattices alike."""
