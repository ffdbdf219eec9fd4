"""``python -m cws.convert``, which is the same as ``cws convert``."""

from cws.cli.convert import main

if __name__ == "__main__":
    main()
