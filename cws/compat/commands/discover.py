"""``python -m cws.discover``, which is the same as ``cws discover``."""

from cws.cli.discover import main

if __name__ == "__main__":
    main()
