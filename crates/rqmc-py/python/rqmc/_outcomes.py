"""Pickles of release 0.2 name these classes here."""

from ._estimate import Coverage, Outcomes

__all__ = ["Coverage", "Outcomes"]
