"""Hash tables, tries and rows of weights."""
