"""Open a saved model, as a segmenter or as its parts."""

import os
from dataclasses import replace
from typing import Any

from cws.errors import InputError
from cws.runtime import store
from cws.runtime.constraints import Rules
from cws.runtime.models.base import Model
from cws.runtime.models.devices import move_networks
from cws.runtime.models.soundness import require_sound
from cws.runtime.models.standards import select_standard
from cws.runtime.names import find_model
from cws.runtime.segmenter.entries import UserDict
from cws.runtime.segmenter.patterns import Keep
from cws.runtime.segmenter.segmenter import Segmenter
from cws.runtime.tagging import WordTagger
from cws.trust import Trust


def load(
    path: str | os.PathLike[str],
    user_dict: UserDict | None = None,
    *,
    dict_mode: str = "force",
    ignore_case: bool = False,
    keep: Keep | None = None,
    standard: str | None = None,
    urls: bool | None = None,
    numbers: bool | None = None,
    latin: bool | None = None,
    codes: bool | None = None,
    signs: bool | None = None,
    alphabets: bool | None = None,
    kana: bool | None = None,
    thai: bool | None = None,
    threads: int | None = None,
    encoding: str | None = None,
    trust: Trust = (),
    device: str | None = None,
) -> Segmenter:
    """Open the model of any method, and return a segmenter that uses it.

    Args:
        path: A run's ``model`` folder, the run's own folder, a ready model such as ``zh``, or ``hf://owner/name``.
        user_dict: Words to keep whole. Give the path of a file, a dict of counts, or a list of words,
            ``(word, count, tag)`` tuples and ``Path`` objects. An entry with a count of 0 is broken up instead.
        dict_mode: With ``"prefer"``, an entry gives way where the model is sure that it starts or ends inside a word.
        ignore_case: Whether entries match in any letter case.
        keep: Regular expressions whose matches are words.
        standard: Which segmentation standard to follow, if the model has learnt several: a name from
            ``data.standards``, or ``"source"`` for a coupled model. The default is ``"target"``.
        urls, numbers, latin: Whether URLs and e-mail addresses, numbers, and runs of Latin letters are never cut. By
            default, each rule is on if the training corpus followed it.
        codes, signs, alphabets, kana: Whether to apply each of the rules for everyday text, which
            docs/guides/ready.md#everyday-text describes. The ready models have them on.
        thai: Whether to read Thai in its usual spelling. By default that is so for a model that was trained on Thai.
        threads: How many threads the methods for batches use. The default is one for each core, up to four.
        encoding: The encoding of the ``user_dict`` files. By default it is detected.
        trust: The names of the outside code that the model may import, such as ``["mine.CNN"]``.
        device: Where a neural encoder runs, such as ``"cuda"``. Everything else always runs on the CPU.

    Raises:
        InputError: If the model is missing or damaged, or if a dictionary or an option is malformed.

    Example:
        >>> import cws
        >>> cws.load("runs/a/model").cut("他喜欢云杉茶")
        ['他', '喜欢', '云杉', '茶']
        >>> cws.load("runs/a/model", user_dict=["云杉茶"]).cut("他喜欢云杉茶")
        ['他', '喜欢', '云杉茶']
    """
    parts = read_parts(path, trust)
    model, rules = select_standard(parts["model"], parts["rules"], standard)
    if device is not None:
        move_networks(model, device)
    switches = {
        "urls": urls,
        "numbers": numbers,
        "latin": latin,
        "codes": codes,
        "signs": signs,
        "alphabets": alphabets,
        "kana": kana,
        "thai": thai,
    }
    rules = replace(rules, **{name: bool(on) for name, on in switches.items() if on is not None})
    segmenter = Segmenter(
        model,
        rules,
        threads=threads,
        dict_mode=dict_mode,
        ignore_case=ignore_case,
        keep=() if keep is None else keep,
        tagger=parts.get("tagger"),
    )
    if user_dict is not None:
        segmenter.decoder.add_words(user_dict, encoding)
    return segmenter


def read_model(path: str | os.PathLike[str], trust: Trust = (), standard: str | None = None) -> tuple[Model, Rules]:
    """Return a saved model in one standard, and its default rules. The arguments are those of ``load``."""
    parts = read_parts(path, trust)
    return select_standard(parts["model"], parts["rules"], standard)


def read_parts(path: str | os.PathLike[str], trust: Trust = ()) -> dict[str, Any]:
    """Return all the parts of a saved model: its ``model`` and ``rules``, and any ``tagger`` and ``training_words``."""
    parts = store.read(find_model(path), trust)
    if not isinstance(parts.get("model"), Model) or not isinstance(parts.get("rules"), Rules):
        raise InputError(f"{path}: holds a method's working data, not a model")
    if not isinstance(parts.get("tagger"), WordTagger | None):
        raise InputError(f"{path}: the model's tagger is damaged; copy or train it again")
    try:
        require_sound(parts["model"])
    except ValueError as error:
        raise InputError(f"{path}: the model is damaged ({error}); copy or train it again") from error
    return parts
