"""``python -m cws.score``, which is the same as ``cws score``."""

from cws.cli.score import main

if __name__ == "__main__":
    main()
