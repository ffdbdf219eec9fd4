"""``python -m cws.dashboard``, which is the same as ``cws dashboard``."""

from cws.cli.dashboard import main

if __name__ == "__main__":
    main()
