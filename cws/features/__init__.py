"""Feature sources turn text into integer columns; templates turn columns into weight rows."""

from cws.features.columns import Source
from cws.features.guide import Guide

__all__ = ["Guide", "Source"]
