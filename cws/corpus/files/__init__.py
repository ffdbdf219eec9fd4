"""These modules turn a path into lines of text: ``streams`` decompresses, and ``encoding`` and ``lines`` decode."""
