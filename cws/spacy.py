"""A spaCy tokenizer. A config names it ``cws.Tokenizer.v1``, and only a pipeline made from one can be loaded again."""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cws.errors import InputError

if TYPE_CHECKING:
    from cws.runtime.segmenter import Segmenter
    from cws.trust import Trust


class Tokenizer:
    """Makes a ``Doc`` whose text is the input's. The model and the user's words and options are saved with it.

    Args:
        trust: As in ``cws.load``, for the model that ``from_disk`` or ``from_bytes`` reads.
    """

    def __init__(self, vocab: Any, segmenter: "Segmenter | None", trust: "Trust" = ()) -> None:
        self.vocab, self.segmenter, self._trust = vocab, segmenter, trust
        self._fault = "it has no model; give it one from cws.load"

    def __call__(self, text: str) -> Any:
        from spacy.tokens import Doc

        words: list[str] = []
        spaces: list[bool] = []
        done = 0
        for start, end in [*self._ready().spans(text), (len(text), len(text))]:
            if words and text.startswith(" ", done):  # one space belongs to the word, and the rest is a token
                spaces[-1], done = True, done + 1
            for token in filter(None, (text[done:start], text[start:end])):
                words.append(token)
                spaces.append(False)
            done = end
        return Doc(self.vocab, words, spaces)

    def to_disk(self, path: str | os.PathLike[str], **_: Any) -> None:
        from cws.runtime import store

        store.save(path, **self._ready().arguments())

    def from_disk(self, path: str | os.PathLike[str], **_: Any) -> "Tokenizer":
        from cws.runtime import store
        from cws.runtime.segmenter import Segmenter

        self.segmenter = Segmenter(**store.read(path, self._trust))
        return self

    def to_bytes(self, **_: Any) -> bytes:
        import srsly

        with tempfile.TemporaryDirectory() as folder:
            self.to_disk(Path(folder, "model"))
            return srsly.msgpack_dumps({file.name: file.read_bytes() for file in Path(folder).glob("model/*")})

    def from_bytes(self, data: bytes, **_: Any) -> "Tokenizer":
        import srsly

        with tempfile.TemporaryDirectory() as folder:
            for name, content in srsly.msgpack_loads(data).items():
                Path(folder, Path(name).name).write_bytes(content)
            return self.from_disk(folder)

    def _ready(self) -> "Segmenter":
        if self.segmenter is None:
            raise InputError(f"nlp.tokenizer: {self._fault}")
        return self.segmenter


def _create(
    model: str,
    user_dict: str | list[str] | None = None,
    dict_mode: str = "force",
    ignore_case: bool = False,
    keep: list[str] | None = None,
    standard: str | None = None,
    trust: list[str] | None = None,
) -> Callable[[Any], Tokenizer]:
    """spaCy's factory. ``user_dict`` is one path or several.

    A saved pipeline holds its own copy of the model, and its paths may be gone. So a fault waits until the first use.
    """

    def create(nlp: Any) -> Tokenizer:
        from cws.runtime.segmenter import load

        tokenizer = Tokenizer(nlp.vocab, None, trust or ())
        files = [Path(each) for each in ([user_dict] if isinstance(user_dict, str) else user_dict or ()) if each]
        options: dict[str, Any] = {"dict_mode": dict_mode, "ignore_case": ignore_case, "standard": standard}
        try:
            tokenizer.segmenter = load(model, files or None, keep=keep, trust=trust or (), **options)
        except (InputError, OSError) as error:
            tokenizer._fault = str(error)
        return tokenizer

    return create
