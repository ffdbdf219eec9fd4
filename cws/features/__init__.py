"""Feature sources turn text into integer columns; templates turn columns into weight rows."""

from cws.features.columns import Source
from cws.features.folds import Folded, leave_one_out
from cws.features.guide import Guide

__all__ = ["Folded", "Guide", "Source", "leave_one_out"]
