"""Tell text that has spaces between its words, in a script that is written without them, from raw text."""

import re
from collections.abc import Sequence

_SAMPLE_LINES = 200
_SAMPLE_CHARS = 5_000
_FEWEST_GAPS = 50

# For each group of scripts: its letters, and a share of the gaps between them. Raw text has spaces in fewer gaps than
# that, even as verse or as short phrases, and segmented text has them in more.
_SCRIPTS = (("\u3041-\u30ff\u3400-\u9fff", 0.3), ("\u0e01-\u0eff\u1000-\u109f\u1780-\u17d3", 0.15))


def looks_segmented(lines: Sequence[str]) -> bool:
    """Return whether the start of some text has about as many spaces as words.

    Example:
        >>> looks_segmented(["我们 喜欢 喝 绿茶"] * 20), looks_segmented(["床前明月光 疑是地上霜"] * 20)
        (True, False)
    """
    sample = "\n".join(line[:_SAMPLE_CHARS] for line in lines[:_SAMPLE_LINES])[:_SAMPLE_CHARS]
    for letters, share in _SCRIPTS:
        runs = re.findall(f"[{letters}]+", sample)
        joined = sum(map(len, runs)) - len(runs)
        spaced = len(re.findall(f"[{letters}][ \t\u3000]+(?=[{letters}])", sample))
        if joined + spaced >= _FEWEST_GAPS and spaced > share * (joined + spaced):
            return True
    return False
