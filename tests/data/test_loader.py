import numpy as np
import pytest
import torch

from cws.corpus.batches import plan_batches
from cws.corpus.read import read_corpus
from cws.data import SAMPLE, Part, SegmentationDataModule
from cws.data.loader import EpochSampler, Shard, decoding_plan
from cws.models import Tagger

pytestmark = pytest.mark.quick

CORPUS = read_corpus(SAMPLE / "train.txt")


def data_module(parts, **options):
    return SegmentationDataModule.like(SegmentationDataModule(CORPUS, CORPUS, batch_chars=100, **options), parts)


def sentences(data, epoch=0, rank=0, ranks=1):
    training_set = data.train_dataloader().sampler.training_set
    return [batch.tolist() for batch in EpochSampler(training_set, epoch, Shard(rank, ranks))]


def prepared_batches(num_workers=0):
    data = data_module([Part(CORPUS)], num_workers=num_workers)
    model = Tagger(data, {"name": "bilstm", "sparse": True})
    return [model.on_before_batch_transfer(batch, 0) for batch in data.train_dataloader()]


def test_batches_hold_each_sentence_once_with_little_padding():
    lengths = np.random.default_rng(0).geometric(0.02, 5000)
    plan = plan_batches(np.arange(5000), lengths, 1000)
    assert sorted(np.concatenate(plan)) == list(range(5000))
    assert all(len(each) * lengths[each].max() <= 1000 for each in plan)
    assert sum(len(each) * lengths[each].max() for each in plan) < 1.1 * lengths.sum()


def test_each_epoch_has_its_own_repeatable_order():
    data = data_module([Part(CORPUS)])
    assert sentences(data, 1) == sentences(data, 1) != sentences(data, 2)


def test_an_epoch_draws_each_parts_share():
    drawn = np.concatenate(sentences(data_module([Part(CORPUS, per_epoch=10), Part(CORPUS, per_epoch=200)])))
    assert (np.sum(drawn < len(CORPUS)), np.sum(drawn >= len(CORPUS))) == (10, 200)


@pytest.mark.parametrize("ranks", [2, 3, 50])
def test_processes_take_equal_steps_and_validate_each_sentence_once(ranks):
    data = data_module([Part(CORPUS)])
    assert len({len(sentences(data, 0, rank, ranks)) for rank in range(ranks)}) == 1
    plans = [decoding_plan(CORPUS.lengths, 100, False, Shard(rank, ranks)) for rank in range(ranks)]
    assert len({len(plan) for plan in plans}) == 1
    validated = [number for plan in plans for batch in plan for number in batch]
    assert sorted(validated) == list(range(len(CORPUS)))


def test_a_loop_of_ones_own_gets_a_new_order_each_pass():
    data = data_module([Part(CORPUS)])
    batches = data.train_dataloader()
    first, second = ([batch.sentences.tolist() for batch in batches] for _ in range(2))
    assert first == sentences(data, 0) != second == sentences(data, 1)
    chars, allowed, lengths = next(iter(batches))
    assert ((chars > 0).sum(1) == lengths).all() and chars.max() < data.num_chars and allowed.shape[2] == data.num_tags


def test_workers_make_the_same_batches():
    alone, made = (prepared_batches(num_workers) for num_workers in (0, 1))
    assert len(alone) == len(made)
    for one, other in zip(alone, made, strict=True):
        torch.testing.assert_close([*one, one.rows, one.inputs], [*other, other.rows, other.inputs])
        assert other.corpus.texts() == CORPUS.select(one.sentences).texts()


def test_pinning_reaches_every_tensor(monkeypatch):
    """Pinning itself needs an accelerator, so a move to the meta device stands in for it."""
    monkeypatch.setattr(torch.Tensor, "pin_memory", lambda tensor: tensor.to("meta"))
    batch = prepared_batches()[0]
    pinned = torch.utils.data._utils.pin_memory.pin_memory(batch)
    windows = pinned.inputs["windows"][0]
    tensors = [*pinned, pinned.weights, *pinned.rows, *windows.inputs, windows.kept, windows.targets]
    assert all(each.is_meta for each in tensors)


@pytest.mark.parametrize("pairs", [[], ["c[-1] c[0]", "t[3]"]])
def test_the_exported_model_decodes_as_the_training_model(pairs):
    torch.manual_seed(0)
    features = {"templates": ["c[0] @ -1..1", "c[0] c[1]", "t[-1] t[0]"], "pair_templates": pairs}
    data = data_module([Part(CORPUS.select(range(40)))], features=features, rules={"numbers": False, "latin": False})
    tagger = Tagger(data)
    for parameter in tagger.crf.parameters():
        parameter.data.normal_()
    for table, vocabulary in zip(tagger.encoder.tables, tagger.featurizer.vocabularies, strict=True):
        table.weight.data[2 * vocabulary.margin + 1 :].normal_()
    batch = tagger.featurizer.batch(tagger.featurizer.decoding_examples(CORPUS))
    tags = tagger.decode(batch)[torch.arange(batch.allowed.shape[1]) < batch.lengths[:, None]]
    assert tagger.export().decode(CORPUS.unlabelled()).cuts.tolist() == (tags % 2).tolist()
