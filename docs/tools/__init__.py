"""What builds the manual: ``reference`` writes the generated pages, and ``site`` turns every page into HTML."""
