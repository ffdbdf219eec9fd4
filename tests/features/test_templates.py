import re

import numpy as np
import pytest
import torch

from cws.corpus.corpus import Corpus
from cws.corpus.tags import TagScheme
from cws.data import Part, SegmentationDataModule
from cws.data.training_set import TrainingSpec
from cws.encoders.sparse import FeatureWeights
from cws.errors import InputError
from cws.features.columns import Columns
from cws.features.templates import parse_templates
from cws.features.vocabulary import Vocabulary
from cws.runtime.engine import native
from cws.runtime.engine.linear import Scorer
from cws.text.alphabet import make_alphabet

SPELT_OUT = [
    *(f"c[{i}]" for i in (-2, -1, 0, 2)),
    *(f"c[{i}] c[{i + 1}]" for i in (-2, -1, 0)),
    "c[-3] c[0]",
    "c[-1] c[0] c[1] t[0]",
    *("t[-1] t[0] t[1]", "t[0]", "t[1]", "same1[-1]", "same2[0]", "k[-1] k[1]"),
]


def corpus(seed, lengths=(1, 5, 2, 30, 700, 9)):
    random = np.random.default_rng(seed)
    return Corpus.from_words(["".join(random.choice(list("山水1a。の"), length))] for length in lengths)


def feature_strings(text, templates, columns):
    """What a classic toolkit would see: for each character, a name for each feature."""
    types = columns.alphabet.types

    def value(column, i):
        if not 0 <= i < len(text):
            return 0
        if column.startswith("same"):
            return int(text[i] == text[i + int(column[-1]) :][:1])
        return {"c": text[i], "t": types[ord(text[i])], "k": "digit" if text[i] == "1" else "other"}[column]

    atoms = [re.findall(r"(\w+)\[(-?\d)\]", template) for template in templates]
    return [[(n, *(value(c, i + int(o)) for c, o in each)) for n, each in enumerate(atoms)] for i in range(len(text))]


@pytest.fixture(scope="module")
def training_set():
    features = {"templates": SPELT_OUT, "phonetic_templates": [], "classes": {"k": [["digit"]]}}
    parts = [Part(corpus(0)), Part(corpus(1))]
    data = SegmentationDataModule(corpus(0), features=features)
    return data.featurize(TrainingSpec(parts, TagScheme.words()), init=None, sparse=True, batch_chars=None)


def test_two_characters_share_as_many_rows_as_feature_strings(training_set):
    data = training_set.featurizer
    (vocabulary,) = data.vocabularies
    batch = data.batch(training_set.examples, np.array([0, 1, 2, 3, 5, 7, 9, 11]))
    table = FeatureWeights(vocabulary, vocabulary.size, data.margin)
    table.weight.data[:, : vocabulary.size] = torch.eye(vocabulary.size)
    used = table(batch.rows[0], batch.lengths).detach()
    used = torch.cat([rows[:length] for rows, length in zip(used, batch.lengths, strict=True)])
    strings = [set(each) for text in batch.corpus.texts() for each in feature_strings(text, SPELT_OUT, data.columns)]
    assert (used @ used.T).tolist() == [[len(left & right) for right in strings] for left in strings]


@pytest.mark.parametrize("width", [4, 6, 16])
def test_kernel_torch_and_compiled_scores_agree_and_so_do_gradients(training_set, width):
    data, dev = training_set.featurizer, corpus(2)
    (vocabulary,) = data.vocabularies
    table = FeatureWeights(vocabulary, width, data.margin)
    table.weight.data[2 * vocabulary.margin + 1 :].normal_(generator=torch.Generator().manual_seed(0))
    batch = data.batch(data.decoding_examples(dev), np.arange(6))  # holds unknown keys
    time = batch.allowed.shape[1]
    inside, cotangent = torch.arange(time) < batch.lengths[:, None], torch.randn(int(batch.lengths.sum()), width)
    fast = table(batch.rows[0], batch.lengths)[inside]
    plain = table.sum_with_torch(batch.rows[0], batch.lengths, table._slides, time)[inside][:, :width]
    torch.testing.assert_close(fast, plain)
    if native.extension is not None:
        compiled = Scorer.of(data.columns, vocabulary, table.summed([0]).numpy())
        torch.testing.assert_close(fast, torch.from_numpy(compiled.scores(dev)))
    ours, theirs = (torch.autograd.grad(each, table.weight, cotangent)[0] for each in (fast, plain))
    torch.testing.assert_close(ours.to_dense(), theirs.to_dense(), atol=1e-3, rtol=1e-4)
    assert len(ours._indices().unique()) == ours._nnz()


@pytest.mark.quick
def test_a_slide_is_its_templates_written_out():
    assert parse_templates(["c[0] c[1] @ -1..0"], "c") == parse_templates(["c[1] c[0]", "c[-1] c[0]", "c[0]c[+1]"], "c")


@pytest.mark.parametrize("template", ["c0", "x[0]", "c[0] @ 2..1", "c[99]", 3])
def test_a_bad_template_is_named(template):
    with pytest.raises(InputError, match=re.escape(f'template "{template}"')):
        parse_templates([template], "c")


@pytest.mark.quick
def test_the_cut_off_drops_rare_keys():
    columns = Columns(make_alphabet())
    padded = columns.padded(Corpus.from_texts(["山山山水水火"]), 2)
    (keys,) = Vocabulary.of(["c[0]"], list(columns.sizes)).grown([padded], min_count=2).keys
    assert [chr(key) for key in keys if key] == ["山", "水"]
