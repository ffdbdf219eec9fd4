"""Choose the sentences of raw text that are most worth labelling, by a person or by a teacher model."""
