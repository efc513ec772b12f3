"""Monotone submodular functions over the items 0..n-1, and greedy maximisation."""

from .base import Objective
from .capped import CappedSum
from .check import check_submodular
from .constraints import PartitionMatroid
from .coverage import ProbabilisticCoverage, SetCoverage
from .custom import FromCallable
from .elimination import Elimination
from .facility import FacilityLocation
from .maximise import greedy

__all__ = [
    "CappedSum",
    "Elimination",
    "FacilityLocation",
    "FromCallable",
    "Objective",
    "PartitionMatroid",
    "ProbabilisticCoverage",
    "SetCoverage",
    "check_submodular",
    "greedy",
]
