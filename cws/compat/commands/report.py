"""``python -m cws.report``, which is the same as ``cws report``."""

from cws.cli.report import main

if __name__ == "__main__":
    main()
