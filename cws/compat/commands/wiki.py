"""``python -m cws.wiki``, which is the same as ``cws wiki``."""

from cws.cli.wiki import main

if __name__ == "__main__":
    main()
