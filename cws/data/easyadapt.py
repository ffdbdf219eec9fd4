"""EasyAdapt (Daumé 2007): domain adaptation by giving each feature a shared copy and a copy for its domain.

With features x and, say, two domains, the model sees

    Phi(x) = <x, x, 0>   for a sentence of the first domain, and
    Phi(x) = <x, 0, x>   for a sentence of the second.

What the domains agree on is learnt in the shared weights, and their differences in their own. Each block of weights is
a *table*: table 0 is the shared one, and domain d has table d. A sentence of domain 0 uses the shared table alone.

``augment`` computes Phi, and ``EasyAdaptDataModule.domains`` says which sentences are in which domain. A neural encoder
has no features to copy, so it gets one output layer for each table. The saved model holds the sum of the shared table
and the target domain's, so it is an ordinary CRF.

Each further segmentation standard is a domain too, and the saved model then holds such a CRF for each standard.
"""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor

from cws.checks import require_choice
from cws.data.batch import Batch, Part
from cws.data.featurizer import Examples, Featurizer
from cws.data.module import SegmentationDataModule
from cws.errors import InputError
from cws.standards import TARGET_STANDARD

FORMS = ("yang", "daume")


def augment(rows: Tensor, domains: Tensor, table_size: int) -> Tensor:
    """Return Phi: each sentence's features in the shared table, followed by the same features in its domain's table.

    Args:
        rows: The row of each feature in one table, ``[batch, time, features]``. Row 0 stands for no feature.
        domains: The domain of each sentence, ``[batch]``.
        table_size: The number of rows in a table. Table d starts at row ``d * table_size``.

    Returns:
        Rows of the stacked tables, ``[batch, time, 2 * features]``.

    Example:
        >>> rows = torch.tensor([[[3, 0]], [[3, 7]]])
        >>> augment(rows, domains=torch.tensor([2, 0]), table_size=10).tolist()
        [[[3, 0, 23, 0]], [[3, 7, 0, 0]]]
    """
    domains = domains[:, None, None]
    has_own_copy = (rows > 0) & (domains > 0)
    own_rows = torch.where(has_own_copy, rows + domains * table_size, 0)
    return torch.cat([rows, own_rows], dim=2)


class EasyAdaptFeaturizer(Featurizer):
    """Augments each batch as it is made, so that the training set takes no more memory than it would otherwise."""

    def batch(self, examples: Examples, sentences: np.ndarray | None = None) -> Batch:
        batch = super().batch(examples, sentences)
        if batch.domains.any():
            pairs = zip(batch.rows, self.vocabularies, strict=True)
            batch.rows = [augment(rows, batch.domains, vocabulary.size) for rows, vocabulary in pairs]
        return batch


class EasyAdaptDataModule(SegmentationDataModule):
    """A DataModule in which ``train`` is the target domain, and each file of ``partial`` and ``source`` is another.

    Each corpus of ``standards`` is also a domain. It has a dev set of its own, and the saved model can segment in it.

    Args:
        form: In ``daume``, every domain has its own table. In ``yang``, the target domain has only the shared table, as
            in Yang and Vozila (2014), section 5.1.2. The other arguments are those of ``SegmentationDataModule``.

    Example:
        >>> data = EasyAdaptDataModule(train=["我 喝 绿茶"], dev=["我 喝 水"], source=[["我 喝 绿 茶"]])
        >>> data.domains(data.parts)
        [1, 2]
    """

    featurizer_class = EasyAdaptFeaturizer
    form = "daume"

    def __init__(self, *args: Any, form: str = "daume", **kwargs: Any) -> None:
        require_choice("form", form, FORMS)
        super().__init__(*args, **kwargs)
        self.form = form

    @classmethod
    def like(cls, data: SegmentationDataModule, *args: Any, form: str | None = None, **kwargs: Any) -> Self:
        """Return a DataModule that shares the files of ``data``. Each part of its training set is a domain."""
        new = super().like(data, *args, **kwargs)
        new.form = form or new.form
        require_choice("form", new.form, FORMS)
        return new

    def domains(self, parts: Sequence[Part]) -> list[int]:
        """Return the domain of each part. The first part is the target domain, and a standard is one domain."""
        target_domain = 1 if self.form == "daume" else 0
        next_domain = target_domain + 1
        domains = [target_domain]
        domain_of_standard: dict[str, int] = {}
        for part in parts[1:]:
            if part.side != 0:
                domains.append(0)  # A coupled model gives its second standard tags of its own, so it needs no table.
            elif part.standard_name != TARGET_STANDARD:
                if part.standard_name not in domain_of_standard:
                    domain_of_standard[part.standard_name] = next_domain
                    next_domain += 1
                domains.append(domain_of_standard[part.standard_name])
            elif part.in_domain:
                domains.append(target_domain)
            else:
                domains.append(next_domain)
                next_domain += 1
        return domains

    def make_default_parts(self) -> list[Part]:
        if not any(self.has(key) for key in ("partial", "source", "standards")):
            raise InputError("EasyAdapt needs another domain; set data.source or data.partial or data.standards")
        sources = [Part(corpus) for corpus in self.source]
        standards = [Part(standard.train, standard=name) for name, standard in self.standards.items()]
        return [*super().make_default_parts(), *sources, *standards]

    def keys_in_use(self) -> set[str]:
        return super().keys_in_use() | {"source", "standards"}
