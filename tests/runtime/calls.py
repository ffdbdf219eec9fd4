"""Call every method of a segmenter. Run as a program, this does so where only numpy and the extension can help.

python -m tests.runtime.calls MODEL...
"""

import contextlib
import io
import json
import sys
import tempfile
from pathlib import Path

TRAINING_STACK = ("numba", "llvmlite", "scipy", "torch", "pytorch_lightning", "hydra", "omegaconf", "wandb")
TEXTS = [
    "我们在图书馆学习3.5小时，爱喝云杉茶。",
    "山山水水山水山水 风雨𠮷のカ\u3099กa1",
    "见http://a.org/b，GPT-4o模型#话题#",
    "",
    "山",
]
DICTIONARY = ["云杉茶", "云杉", ("图书馆", 0), ("山水", 0), ("学习", 5, "a"), "水风雨"]
_LONG = 300_000  # A sentence with so many characters is read in windows.


def results(model):
    """Return what each call gives, in a form that JSON can hold."""
    import cws
    from cws.runtime import store
    from cws.runtime.models.standards import other_standards

    whole = store.read(model)["model"]
    found = [
        _results_of(cws.load(model, DICTIONARY, dict_mode="prefer", keep="#.+?#", codes=True, signs=True, kana=True)),
        _results_of(cws.load(model, DICTIONARY, ignore_case=True)),
        *(_results_of(cws.load(model, standard=name)) for name in (*whole.scheme.standards, *other_standards(whole))),
    ]
    words = cws.load(model).cut(TEXTS[0] * (_LONG // len(TEXTS[0])))
    found.append([len(words), words[:20], words[-20:], _command_output(model)])
    return json.loads(json.dumps(found))


def _results_of(segmenter):
    names = ["cut", "spans", "cut_for_search", "terms", "boundary_probs"]
    batch_names = ["cut_batch", "terms_batch"]
    if segmenter.decoder.dictionary.label_names:
        names.append("tag")
        batch_names.append("tag_batch")
    return [
        *(list(map(getattr(segmenter, name), TEXTS)) for name in names),
        *(getattr(segmenter, name)(TEXTS) for name in batch_names),
        [array.tolist() for array in segmenter.spans_batch(TEXTS)],
        [segmenter.nbest(text, 3) for text in TEXTS],
    ]


def _command_output(model):
    from cws.cli import segment

    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "in.txt"), Path(folder, "out.jsonl")
        source.write_text("".join(text + "\n" for text in TEXTS), "utf-8")
        with contextlib.redirect_stderr(io.StringIO()):
            segment.main([str(model), str(source), "--format", "jsonl", "-o", str(output)])
        return list(map(json.loads, output.read_text("utf-8").splitlines()))


if __name__ == "__main__":
    sys.modules.update(dict.fromkeys(TRAINING_STACK))  # Importing any of them now fails.
    print(json.dumps(list(map(results, sys.argv[1:]))))
