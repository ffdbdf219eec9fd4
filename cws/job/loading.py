"""Check a saved model that is to label text for another. This module imports no torch."""

from cws.corpus.corpus import OUTSIDE
from cws.errors import InputError
from cws.runtime.models.base import Model


def require_words(model: Model, name: str) -> None:
    """Refuse a model of entities, which cuts all other text into characters."""
    if OUTSIDE in model.scheme.label_names:
        raise InputError(f"{name}: the model finds entities, not words; give a model of words")
