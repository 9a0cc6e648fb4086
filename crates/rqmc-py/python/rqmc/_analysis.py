"""Pickles of the first release name these classes here."""

from ._compare import Contender, Ranking
from ._sensitivity import Analysis

__all__ = ["Analysis", "Contender", "Ranking"]
