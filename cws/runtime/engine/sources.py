"""The checksum of the extension's C files. The build runs this file alone, so it imports nothing from the package."""

import zlib
from pathlib import Path

FOLDER = Path(__file__).parent


def checksum() -> int:
    """Return a checksum of the C files on disk. The extension holds that of the files that it was built from."""
    sources = b"".join(path.read_bytes() for path in sorted(FOLDER.glob("*.[ch]")))
    return zlib.crc32(sources) >> 1  # With 31 bits, it fits in a C long on every platform.
