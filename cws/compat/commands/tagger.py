"""``python -m cws.tagger``, which is the same as ``cws tagger``."""

from cws.cli.tagger import main

if __name__ == "__main__":
    main()
