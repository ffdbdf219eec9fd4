"""The legal transitions of the usual schemes for labelling spans: BIO, BIOES, BILOU, BMES and BIES."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from cws.errors import InputError

_LABEL = re.compile(r"(?P<prefix>[BIMELSU])(?:[-_](?P<kind>.+))?|O", re.IGNORECASE)
_SYNONYMS = {"M": "I", "L": "E", "U": "S"}  # Middle is inside, last is end, and unit is single.


class LegalTransitions(NamedTuple):
    """The bool masks that ``ChainCRF`` takes: ``[from, to]``, ``[tags]`` and ``[tags]``."""

    transitions: np.ndarray
    starts: np.ndarray
    ends: np.ndarray


def legal_transitions(labels: Iterable[str] | Mapping[int, str]) -> LegalTransitions:
    """Return which labels may follow one another, start a sentence, and end one.

    I and E continue a span, so they may follow only a B or an I of the same kind. If the scheme has any E, a span that
    B opens must be closed by one. Otherwise a span may stop anywhere, as in BIO.

    Example:
        >>> legal_transitions(["O", "B-PER", "I-PER"]).transitions.astype(int)
        array([[1, 1, 0],
               [1, 1, 1],
               [1, 1, 1]])
    """
    names = _in_order(labels)
    parsed = [_parse(name) for name in names]
    for name, (prefix, kind) in zip(names, parsed, strict=True):
        if parsed.count((prefix, kind)) > 1:
            raise InputError(f"label {name!r} is listed twice, or beside a synonym; give each tag once")
        if prefix in "IE" and ("B", kind) not in parsed:
            raise InputError(f"label {name!r} continues a span that no label begins; add its B label")
    prefixes = np.array([prefix for prefix, _ in parsed])
    kinds = np.array([kind for _, kind in parsed])

    continues_span = np.isin(prefixes, ["I", "E"])
    leaves_span_open = np.isin(prefixes, ["B", "I"])
    starts = ~continues_span
    ends = ~leaves_span_open if "E" in prefixes else np.ones(len(names), bool)
    within_span = leaves_span_open[:, None] & continues_span & (kinds[:, None] == kinds)
    between_spans = ends[:, None] & starts
    return LegalTransitions(within_span | between_spans, starts, ends)


def _in_order(labels: Iterable[str] | Mapping[int, str]) -> list[str]:
    """Return the names by tag id."""
    if isinstance(labels, Mapping):
        if set(labels) != set(range(len(labels))):
            raise InputError("labels: a mapping must go from the ids 0, 1, ... to names, as a config's id2label does")
        names = [labels[tag] for tag in range(len(labels))]
    else:
        names = list(labels)
    if not names:
        raise InputError("labels is empty; give the name of each tag, such as ['O', 'B-PER', 'I-PER']")
    return names


def _parse(name: str) -> tuple[str, str]:
    """Return a label's prefix, which is B, I, E, S or O, and its kind, which may be empty."""
    match = _LABEL.fullmatch(name) if isinstance(name, str) else None
    if match is None:
        raise InputError(
            f"label {name!r} is not O, or one of B, I, M, E, L, S and U with an optional kind as in B-PER; "
            "for another scheme, give ChainCRF its allowed_transitions"
        )
    prefix = (match["prefix"] or "O").upper()
    return _SYNONYMS.get(prefix, prefix), match["kind"] or ""
