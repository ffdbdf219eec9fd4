"""The kinds of model that a run can save. Start with ``base``, which has their interface.

The gap after each character of a corpus is a *cut* if a word ends there, a *join* if the word goes on, and otherwise
*open*. A model segments a corpus by deciding its open gaps. The *position tags* are B, S, I and E, in that order, for a
character that begins a word, is a single word, is inside one or ends one.
"""
