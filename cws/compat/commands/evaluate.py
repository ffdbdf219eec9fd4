"""``python -m cws.evaluate``, which is the same as ``cws evaluate``."""

from cws.cli.evaluate import main

if __name__ == "__main__":
    main()
