"""Errors and warnings, with a class for each kind.

A file that cannot be used raises `OSError`, and an argument of an unknown name or a wrong type `TypeError`.
"""

import re
from typing import Any


class LsqtreeError(Exception):
    """The base of the errors here. Each is also one of Python's own."""

    kind = ""


class DataError(LsqtreeError, ValueError):
    """The data are unusable, or do not match each other."""


class FormatError(LsqtreeError, ValueError):
    """A file's content is not what its format requires."""


class OptionsError(LsqtreeError, ValueError):
    """The keywords contradict each other or the data."""


class TooLargeError(LsqtreeError, MemoryError):
    """The job exceeds a stated limit or the available memory."""


class DeviceError(LsqtreeError, RuntimeError):
    """The GPU is missing, was lost, or ran out of memory."""


class VerificationError(LsqtreeError, RuntimeError):
    """A GPU's result differs from the reference."""


class NotConvergedError(LsqtreeError, RuntimeError):
    """A solver stopped short of the optimum."""


class InternalError(LsqtreeError, RuntimeError):
    """lsqtree itself is at fault."""


class LsqtreeWarning(UserWarning):
    """The base of the warnings here. Its `kind` is that of the run record."""

    kind = ""


class ReadingWarning(LsqtreeWarning):
    """A file or an array was read in a way that its author may not have meant."""


class UnusedSettingWarning(LsqtreeWarning):
    """A keyword has no effect here, or less than its name suggests."""


class RiskySettingWarning(LsqtreeWarning):
    """The keywords are known to recover trees badly."""


class SaturationWarning(LsqtreeWarning):
    """Some sequences differ too much for the model, so their distances are missing."""


class ShortOverlapWarning(LsqtreeWarning):
    """Some sequences share too few sites, so their distances are missing."""


class ContradictionWarning(LsqtreeWarning):
    """A zero or tiny distance disagrees with the other distances of its two taxa."""


class PrecisionWarning(LsqtreeWarning):
    """Distances or weights span more orders of magnitude than the arithmetic can hold."""


class EstimatedWarning(LsqtreeWarning):
    """Missing distances, variances of zero or the lengths of a tree were replaced by estimates."""


class UndeterminedWarning(LsqtreeWarning):
    """The data leave some lengths or their errors open."""


class RootingWarning(LsqtreeWarning):
    """The root was assumed, or moving it changed what a label stands for."""


class ClockWarning(LsqtreeWarning):
    """The dates show no clock, or some taxa do not keep to it."""


class DeviceWarning(LsqtreeWarning):
    """The work ran elsewhere than was asked for, or on a slow GPU."""


class ReplicatesWarning(LsqtreeWarning):
    """The warnings of a bootstrap's replicates, summed up."""


class ReplicateFileWarning(LsqtreeWarning):
    """A replicate file has torn, repeated, missing or mixed replicates."""


class ConstraintWarning(LsqtreeWarning):
    """A constraint overruled the starting tree, or decided what looks like a result."""


class PlacementWarning(LsqtreeWarning):
    """An added taxon fits nowhere well, or has too few distances to be placed."""


class SuspectWarning(LsqtreeWarning):
    """A sequence seems to be empty, reversed, shifted or foreign."""


class VariableSitesWarning(SaturationWarning):
    """An alignment has only variable sites, which look saturated, and its constant ones were not counted."""


def _by_kind(base: type[Any], suffix: str) -> dict[str, type[Any]]:
    """Give each class below `base` the kind that its name spells, as "too_large" for `TooLargeError`."""
    classes: dict[str, type[Any]] = {}
    for below in base.__subclasses__():
        below.kind = re.sub("(?<=.)(?=[A-Z])", "_", below.__name__.removesuffix(suffix)).lower()
        classes |= {below.kind: below, **_by_kind(below, suffix)}
    return classes


_ERRORS: dict[str, type[LsqtreeError]] = _by_kind(LsqtreeError, "Error")
_WARNINGS: dict[str, type[LsqtreeWarning]] = _by_kind(LsqtreeWarning, "Warning")


def _error(kind: str, message: str, os_code: int | None) -> Exception:
    if kind == "argument":
        return TypeError(message)
    if kind == "io":
        # The code chooses the subclass, and Windows takes its own as the fourth argument.
        return OSError(message) if os_code is None else OSError(os_code, message, None, os_code)
    return _ERRORS[kind](message)


def _warning(kind: str, message: str) -> LsqtreeWarning:
    return _WARNINGS.get(kind, LsqtreeWarning)(message)
