"""``python -m cws.adapt``, which is the same as ``cws adapt``."""

from cws.cli.adapt import main

if __name__ == "__main__":
    main()
