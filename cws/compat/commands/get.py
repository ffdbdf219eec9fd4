"""``python -m cws.get``, which is the same as ``cws get``."""

from cws.cli.get import main

if __name__ == "__main__":
    main()
