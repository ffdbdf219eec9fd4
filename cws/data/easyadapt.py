"""EasyAdapt (Daumé 2007): domains share one table of weights, and have one each for their differences."""

from collections.abc import Sequence
from itertools import count
from typing import Any, Self

from cws.checks import require_choice
from cws.data.batch import Part
from cws.data.module import SegmentationDataModule
from cws.errors import InputError
from cws.presets import preset

FORMS = ("yang", "daume")
_FORM = preset("method", "easyadapt")["method"]["form"]


class EasyAdaptDataModule(SegmentationDataModule):
    """Gives each sentence its features twice: in the shared table, and in its domain's.

    ``train`` is the target domain, and each file of ``partial`` and of ``source`` is another. A network gets an output
    layer for each table. The saved model is the sum of the target's tables: a plain CRF.

    Args:
        form: In ``daume`` every domain has a table. In ``yang`` the target has none, and uses the shared one alone
            (Yang and Vozila 2014, section 5.1.2).
    """

    form = _FORM

    def __init__(self, *args: Any, form: str = _FORM, **kwargs: Any) -> None:
        require_choice("form", form, FORMS)
        super().__init__(*args, **kwargs)
        self.form = form

    @classmethod
    def like(cls, data: SegmentationDataModule, *args: Any, form: str | None = None, **kwargs: Any) -> Self:
        """Each part of ``train`` is a domain, and the first is the target."""
        new = super().like(data, *args, **kwargs)
        new.form = form or new.form
        require_choice("form", new.form, FORMS)
        return new

    def _default_parts(self) -> list[Part]:
        if not self.given["partial"] and not self.given["source"]:
            raise InputError("EasyAdapt needs another domain; set data.source or data.partial")
        return [*super()._default_parts(), *map(Part, self.source)]

    def uses(self) -> set[str]:
        return super().uses() | {"source"}

    def tables(self, parts: Sequence[Part]) -> list[int]:
        """A corpus in a coupled model's second standard has its own tags, and needs no table."""
        first = int(self.form == "daume")
        numbers = count(first)
        return [0 if part.standard else first if part.in_domain else next(numbers) for part in parts]
