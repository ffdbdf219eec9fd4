"""Most gaps are easy. The cascade settles those without the templates that cost the most to look up."""

from dataclasses import asdict, dataclass
from typing import Any, ClassVar


@dataclass(frozen=True)
class Cascade:
    """The groups ``late`` are added only beside a gap whose lead, without them, is under ``sure``.

    A gap's lead is how far the best tags on its two sides favour a cut over a join, or the reverse.
    """

    kind: ClassVar[str] = "cascade"
    late: list[int]
    sure: float

    def state(self) -> dict[str, Any]:
        return asdict(self)
