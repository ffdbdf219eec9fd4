"""``python -m cws.segment``, which is the same as ``cws segment``."""

from cws.cli.segment import main

if __name__ == "__main__":
    main()
