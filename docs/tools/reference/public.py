"""The public names of the package, which every later release must keep working.

A name is public if one of ``MODULES`` exports it. A member of a class is public if ``MEMBERS`` lists it. Add to these
lists with care, and never take anything out.
"""

from collections.abc import Iterator
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from cws.methods.catalog import METHODS

# For each module, the names that the reference shows first. Any other name in its ``__all__`` follows them.
MODULES = {
    "cws": "load Segmenter sentences InputError",
    "cws.train": "run",
    "cws.data": "SegmentationDataModule EasyAdaptDataModule Corpus Part Batch SAMPLE "
    "agree sure_labels tag_distributions",
    "cws.models": "Tagger CoupledTagger NPYCRFTagger DistilledTagger BestWeights WordScores WordF1 "
    "Model with_cascade Ensemble Joint Opinion WordSampler",
    "cws.crf": "ChainCRF CoupledCRF SemiMarkovCRF NPYCRF Candidates "
    "ChainDistribution SegmentationDistribution NPYCRFDistribution",
    "cws.features": "Source Guide Folded leave_one_out",
    "cws.job": "Run",
    "cws.methods": "method MethodSettings Requirements",
    "cws.integrations": "sklearn_tokenizer pre_tokenizer",
    "cws.spacy": "Tokenizer",
}

_DISTRIBUTION = "log_partition marginals pair_marginals entropy cross_entropy kl_divergence log_prob mode sample"

# A subclass also has the members of its public base, which are not repeated here.
# `raw.read` is a member of what `raw` gives.
MEMBERS = {
    "cws.Segmenter": "model rules cut cut_batch spans spans_batch cut_for_search terms terms_batch tag tag_batch "
    "boundary_probs nbest add_words",
    "cws.data.SegmentationDataModule": "num_chars num_tags vocabulary labelled train dev test tests source standards "
    "parts raw raw.read raw.chunks raw.check rules has split like",
    "cws.data.Corpus": "chars offsets cuts label_names path spaces from_words from_texts concatenate __len__ select "
    "with_cuts unlabelled texts spaced_texts sentences words",
    "cws.data.Part": "corpus standard per_epoch weight words in_domain",
    "cws.data.Batch": "chars allowed lengths weights domains corpus cut_at_spaces",
    "cws.models.Tagger": "encoder crf margin scores standard_scores forward loss decode save export "
    "load_from_checkpoint",
    "cws.models.WordScores": "update compute",
    "cws.models.Model": "temperature decode_all in_standard pruned",
    "cws.models.Opinion": "text marginals of blended best sure",
    "cws.models.WordSampler": "model text start_from_entropy sweep snapshot restore",
    "cws.crf.ChainCRF": "transitions start end for_labels loss distribution log_partition marginals decode nbest "
    "sample reset_parameters",
    "cws.crf.CoupledCRF": "bundle mask project",
    "cws.crf.SemiMarkovCRF": "loss distribution log_partition marginals decode nbest sample",
    "cws.crf.NPYCRF": "lambda_0 loss distribution log_partition marginals decode sample reset_parameters",
    "cws.crf.Candidates": "bigrams spans",
    "cws.crf.ChainDistribution": _DISTRIBUTION,
    "cws.crf.SegmentationDistribution": f"word_marginals word_pair_marginals {_DISTRIBUTION}",
    "cws.crf.NPYCRFDistribution": "marginals pair_marginals",
    "cws.features.Source": "sizes columns state training_columns finished",
    "cws.job.Run": "data folder threads metrics epochs dev_model fit stage remember recall load score calibrate record "
    "fit_perceptron select select.parts select.baseline select.report teacher teacher.read teacher.score "
    "doubtful write_new_words",
    "cws.methods.MethodSettings": "requirements",
    "cws.methods.Requirements": "needs uses distributed neural labels init lbfgs crf",
    "cws.spacy.Tokenizer": "segmenter to_disk from_disk to_bytes from_bytes",
}


def names_in(module_name: str) -> Iterator[tuple[str, Any]]:
    """Yield the full name and the object of everything that one of ``MODULES`` makes public."""
    module = import_module(module_name)
    for name in dict.fromkeys([*MODULES[module_name].split(), *getattr(module, "__all__", ())]):
        yield f"{module_name}.{name}", getattr(module, name)
    if module_name == "cws.methods":
        for name in METHODS:
            if find_spec(f"cws.methods.{name}"):
                yield f"cws.methods.{name}.train", import_module(f"cws.methods.{name}").train


@cache
def public_objects() -> dict[str, Any]:
    """Return every public object by its full name."""
    return {name: value for module_name in MODULES for name, value in names_in(module_name)}
