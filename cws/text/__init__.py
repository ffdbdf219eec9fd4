"""These modules work on code points: they fold and classify them, and find the stretches that must stay whole."""
