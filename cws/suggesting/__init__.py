"""Which sentences of raw text are most worth labelling, by a person or by a teacher model."""
