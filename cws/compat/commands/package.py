"""``python -m cws.package``, which is the same as ``cws package``."""

from cws.cli.package import main

if __name__ == "__main__":
    main()
