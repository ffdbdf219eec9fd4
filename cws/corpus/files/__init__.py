"""From a path to lines of text, whatever the compression and encoding."""
