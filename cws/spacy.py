"""Use a segmenter as a spaCy tokenizer.

A spaCy config names it ``cws.Tokenizer.v1``. Only a pipeline that was made from such a config can be loaded again.
"""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cws.errors import InputError

if TYPE_CHECKING:
    from spacy.language import Language
    from spacy.tokens import Doc
    from spacy.vocab import Vocab

    from cws.runtime.segmenter import Segmenter
    from cws.trust import Trust


class Tokenizer:
    """This tokenizer makes a ``Doc`` whose text is exactly the input. It is saved with its model, words and options.

    Args:
        vocab: The pipeline's vocabulary.
        segmenter: The result of ``cws.load``, or None if ``from_disk`` or ``from_bytes`` is to supply one.
        trust: The outside code that a model read by those two may import, as in ``cws.load``.

    Attributes:
        segmenter: The segmenter in use, to which you may add words.

    Example:
        >>> import cws, spacy
        >>> nlp = spacy.blank("xx")
        >>> nlp.tokenizer = Tokenizer(nlp.vocab, cws.load("runs/a/model"))
        >>> [token.text for token in nlp("我们喜欢学习")]
        ['我们', '喜欢', '学习']
    """

    def __init__(self, vocab: "Vocab", segmenter: "Segmenter | None", trust: "Trust" = ()) -> None:
        self.vocab = vocab
        self.segmenter = segmenter
        self._trust = trust
        self._load_error = "it has no model; give it one from cws.load"

    def __call__(self, text: str) -> "Doc":
        """Segment a text. As spaCy expects, one space after a word belongs to it, and other whitespace is a token."""
        from spacy.tokens import Doc

        tokens: list[str] = []
        has_space_after: list[bool] = []
        position = 0
        # An empty span at the end collects any whitespace after the last word.
        for start, end in [*self._ready().spans(text), (len(text), len(text))]:
            if tokens and text.startswith(" ", position):
                has_space_after[-1] = True
                position += 1
            for token in (text[position:start], text[start:end]):
                if token:
                    tokens.append(token)
                    has_space_after.append(False)
            position = end
        return Doc(self.vocab, tokens, has_space_after)

    def to_disk(self, path: str | os.PathLike[str], **_: object) -> None:
        """Save the model, the user's words and the options in a folder."""
        from cws.runtime import store

        store.save(path, **self._ready().arguments())

    def from_disk(self, path: str | os.PathLike[str], **_: object) -> "Tokenizer":
        """Load what ``to_disk`` saved, and return this tokenizer."""
        from cws.runtime import store
        from cws.runtime.segmenter import Segmenter

        parts = store.read(path, self._trust)
        parts.pop("training_words", None)  # A run's own model folder has these too, which only scoring reads.
        self.segmenter = Segmenter(**parts)
        return self

    def to_bytes(self, **_: object) -> bytes:
        """Return the files of ``to_disk`` as one message."""
        import srsly

        with tempfile.TemporaryDirectory() as folder:
            self.to_disk(Path(folder, "model"))
            return srsly.msgpack_dumps({file.name: file.read_bytes() for file in Path(folder).glob("model/*")})

    def from_bytes(self, data: bytes, **_: object) -> "Tokenizer":
        """Load what ``to_bytes`` returned, and return this tokenizer."""
        import srsly

        with tempfile.TemporaryDirectory() as folder:
            for name, content in srsly.msgpack_loads(data).items():
                Path(folder, Path(name).name).write_bytes(content)
            return self.from_disk(folder)

    def _ready(self) -> "Segmenter":
        """Return the segmenter, or raise the error that kept it from being loaded."""
        if self.segmenter is None:
            raise InputError(f"nlp.tokenizer: {self._load_error}")
        return self.segmenter


def _create(
    model: str,
    user_dict: str | list[str] | None = None,
    dict_mode: str = "force",
    ignore_case: bool = False,
    keep: list[str] | None = None,
    standard: str | None = None,
    trust: list[str] | None = None,
) -> Callable[["Language"], Tokenizer]:
    """Return the function with which spaCy makes a tokenizer. The arguments are those of ``cws.load``.

    A saved pipeline holds its own copy of the model, and the paths in its config may be gone. So a failure to load is
    not raised until the tokenizer is used.
    """

    def create(nlp: "Language") -> Tokenizer:
        from cws.runtime.segmenter import load

        tokenizer = Tokenizer(nlp.vocab, None, trust or ())
        paths = [user_dict] if isinstance(user_dict, str) else user_dict or []
        files = [Path(path) for path in paths if path]
        options: dict[str, Any] = {"dict_mode": dict_mode, "ignore_case": ignore_case, "standard": standard}
        try:
            tokenizer.segmenter = load(model, files or None, keep=keep, trust=trust or (), **options)
        except (InputError, OSError) as error:
            tokenizer._load_error = str(error)
        return tokenizer

    return create
