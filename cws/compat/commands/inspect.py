"""``python -m cws.inspect``, which is the same as ``cws inspect``."""

from cws.cli.inspect import main

if __name__ == "__main__":
    main()
