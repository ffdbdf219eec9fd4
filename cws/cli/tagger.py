"""Give a model of words a part-of-speech tagger, learnt from tagged text. The model's words stay as they are."""

import argparse
import logging
from pathlib import Path

from cws.checks import require_number
from cws.corpus.corpus import Corpus
from cws.corpus.formats.registry import FORMATS
from cws.corpus.read import read_corpus
from cws.errors import InputError, as_command
from cws.runtime import store
from cws.runtime.card import card_in, sources, with_tagger_section
from cws.runtime.models.base import parts_of
from cws.runtime.names import find_model
from cws.runtime.segmenter.loading import read_parts
from cws.tagging.training import require_parts_of_speech, train_tagger

log = logging.getLogger("cws.tagger")

_LARGEST_UNSHARED_TAG_SHARE = 0.5


def main(argv: list[str] | None = None) -> None:
    """Train a tagger, and write a copy of the model that has it in place of any earlier one."""
    arguments = _parser().parse_intermixed_args(argv)
    with as_command():
        require_number("--seed", arguments.seed, 0, whole=True)
        folder = Path(find_model(arguments.model)).expanduser()
        parts = read_parts(folder, arguments.trust)
        model = parts["model"]
        if model.scheme.label_names:
            raise InputError(f"{arguments.model}: the model predicts labels itself; give a model of words")
        store.require_replaceable(arguments.output)
        if Path(arguments.output, "model.json").expanduser().exists() and not arguments.overwrite:
            raise InputError(f"{arguments.output}: holds a model; choose another folder, or add --overwrite")
        corpora = [
            read_corpus(path, arguments.format, arguments.encoding, arguments.column) for path in arguments.tagged
        ]
        for corpus in corpora:
            require_parts_of_speech(corpus)
            _warn_of_other_tag_set(corpus, corpora[0])
        tagged = Corpus.concatenate(corpora)
        tagger = train_tagger(tagged, model.alphabet, parts["rules"], parts_of(model), arguments.seed)
        card = with_tagger_section(card_in(folder), sources({"tagger": arguments.tagged}))
        store.save(arguments.output, card, **parts | {"tagger": tagger})
        print(f"model: {arguments.output}; score it with: cws evaluate {arguments.output} TAGGED_TEST_FILE")


def _warn_of_other_tag_set(corpus: Corpus, first: Corpus) -> None:
    if (corpus.labels_in(first.label_names) < 0).mean() > _LARGEST_UNSHARED_TAG_SHARE:
        log.warning("%s: its tags are mostly not those of %s, so the tagger will mix the two", corpus.path, first.path)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("cws tagger", description=__doc__)
    parser.add_argument("model", metavar="MODEL", help="a run or its model folder, a ready model, or hf://OWNER/NAME")
    parser.add_argument("tagged", metavar="TAGGED", nargs="+", help="word/POS, word_POS or CoNLL-U")
    parser.add_argument("-o", "--output", metavar="FOLDER", required=True, help="where to write the new model")
    parser.add_argument("--overwrite", action="store_true", help="replace a model that is there")
    parser.add_argument("--seed", type=int, default=0, help="of the order of the sentences")
    parser.add_argument("--format", default="auto", help=f"{', '.join(FORMATS)} (default: detected for each file)")
    parser.add_argument("--encoding", help="such as gb18030 or big5 (default: detected for each file)")
    parser.add_argument("--column", help="in a table or JSON, the name or number of the words")
    parser.add_argument(
        "--trust", action="append", default=[], metavar="NAME", help="outside code that the model may import"
    )
    return parser


if __name__ == "__main__":
    main()
