"""Convert traditional Chinese to simplified script, with OpenCC's tables."""

import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from cws.errors import InputError

# Each pair is a form of Taiwan or Hong Kong that OpenCC's table leaves alone, and then what the mainland writes.
_REGIONAL = (
    "著着 覆复 藉借 瞭了 揹背 擡抬 伕夫 薰熏 幷并 馀余 砲炮 痺痹 姪侄 彞彝 瑯琅 簷檐 敍叙 枱台 衞卫 舖铺 瞇眯 暱昵 "
    "谘咨 畬畲 幺么 傚效 摀捂 睪睾 妳你 牠它 「“ 」” 『‘ 』’"
)


@cache
def simplified_pairs() -> dict[int, int]:
    """Return a map of code points for ``str.translate``. A character with several forms gets OpenCC's first."""
    pairs = {ord(old): ord(new) for old, new in _table("TSCharacters.txt").items() if old != new}
    return {old: pairs.get(new, new) for old, new in pairs.items()}


def regional_pairs() -> dict[int, int]:
    """Return ``simplified_pairs`` with the regional forms of Taiwan and Hong Kong added.

    It suits features but not conversion, because it merges some characters that are distinct.
    """
    regional = {ord(pair[0]): ord(pair[1]) for pair in _REGIONAL.split()}
    return {old: regional.get(new, new) for old, new in simplified_pairs().items()} | regional


def simplified(text: str, keep: str) -> str:
    """Convert by the longest phrase, so that 乾隆 stays while 乾燥 becomes 干燥, and elsewhere by character.

    Args:
        text: The text to convert.
        keep: A mark that exempts the character before it, and is removed.
    """
    phrases, pattern = _phrases()
    pieces = text.split(keep)
    converted = []
    for number, piece in enumerate(pieces, 1):
        is_before_mark = number < len(pieces)
        end = max(len(piece) - 1, 0) if is_before_mark else len(piece)
        parts = pattern.split(piece[:end])  # The phrases land at the odd indices.
        parts[::2] = [part.translate(simplified_pairs()) for part in parts[::2]]
        parts[1::2] = [phrases[part] for part in parts[1::2]]
        converted += [*parts, piece[end:]]
    return "".join(converted)


@cache
def _phrases() -> tuple[dict[str, str], re.Pattern[str]]:
    """Return the simplified form of each phrase, and a pattern that finds the longest phrase first."""
    table = _table("TSPhrases.txt")
    table = {new: new for new in table.values()} | table  # Text that is simplified already must stay so.
    return table, re.compile(f"({'|'.join(map(re.escape, sorted(table, key=len, reverse=True)))})")


def _table(name: str) -> dict[str, str]:
    """Read one of OpenCC's tables, and keep the first form of each entry."""
    spec = find_spec("opencc")
    path = Path(spec.origin).parent / "dictionary" / name if spec and spec.origin else None
    if path is None or not path.is_file():
        raise InputError(
            "script folding needs OpenCC's tables: pip install opencc-python-reimplemented (extra: script)"
        )
    rows = (line.split() for line in path.read_text("utf-8").splitlines())
    return {row[0]: row[1] for row in rows if len(row) > 1}
