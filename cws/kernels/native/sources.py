"""The extension's C files. The build runs this file alone, so it imports nothing from the package."""

import zlib
from pathlib import Path

FOLDER = Path(__file__).parent


def checksum() -> int:
    """Of the C files as they are now. The extension holds that of the files that it was built from."""
    return zlib.crc32(b"".join(path.read_bytes() for path in sorted(FOLDER.glob("*.[ch]")))) >> 1
