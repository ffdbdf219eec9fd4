"""``python -m cws.suggest``, which is the same as ``cws suggest``."""

from cws.cli.suggest import main

if __name__ == "__main__":
    main()
