"""These modules take the text out of a container, which is a table, JSON or markup."""
