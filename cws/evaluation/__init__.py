"""Score segmentations and models, test differences for significance, and report on finished runs."""
