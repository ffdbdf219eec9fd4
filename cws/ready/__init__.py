"""The recipes of ``cws get``. Each is a method, which ``conf/experiment/ready`` gives its data and settings."""
