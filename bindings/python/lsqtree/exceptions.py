"""Errors and warnings, with a class for each kind.

A file that cannot be used raises `OSError`, and an argument of an unknown name or a wrong type `TypeError`.
"""


class LsqtreeError(Exception):
    """The base of the errors here. Each is also one of Python's own."""

    kind = ""


class DataError(LsqtreeError, ValueError):
    """The data are unusable, or do not match each other."""

    kind = "data"


class FormatError(LsqtreeError, ValueError):
    """A file's content is not what its format requires."""

    kind = "format"


class OptionsError(LsqtreeError, ValueError):
    """The keywords contradict each other or the data."""

    kind = "options"


class TooLargeError(LsqtreeError, MemoryError):
    """The job exceeds a stated limit or the available memory."""

    kind = "too_large"


class DeviceError(LsqtreeError, RuntimeError):
    """The GPU is missing, was lost, or ran out of memory."""

    kind = "device"


class VerificationError(LsqtreeError, RuntimeError):
    """A GPU's result differs from the reference."""

    kind = "verification"


class NotConvergedError(LsqtreeError, RuntimeError):
    """A solver stopped short of the optimum."""

    kind = "not_converged"


class InternalError(LsqtreeError, RuntimeError):
    """lsqtree itself is at fault."""

    kind = "internal"


class LsqtreeWarning(UserWarning):
    """The base of the warnings here. Its `kind` is that of the run record."""

    kind = ""


class ReadingWarning(LsqtreeWarning):
    """A file or an array was read in a way that its author may not have meant."""

    kind = "reading"


class UnusedSettingWarning(LsqtreeWarning):
    """A keyword has no effect here, or less than its name suggests."""

    kind = "unused_setting"


class RiskySettingWarning(LsqtreeWarning):
    """The keywords are known to recover trees badly."""

    kind = "risky_setting"


class SaturationWarning(LsqtreeWarning):
    """Some sequences differ too much for the model, so their distances are missing."""

    kind = "saturation"


class ShortOverlapWarning(LsqtreeWarning):
    """Some sequences share too few sites, so their distances are missing."""

    kind = "short_overlap"


class ContradictionWarning(LsqtreeWarning):
    """A zero or tiny distance disagrees with the other distances of its two taxa."""

    kind = "contradiction"


class PrecisionWarning(LsqtreeWarning):
    """Distances or weights span more orders of magnitude than the arithmetic can hold."""

    kind = "precision"


class EstimatedWarning(LsqtreeWarning):
    """Missing distances, variances of zero or the lengths of a tree were replaced by estimates."""

    kind = "estimated"


class UndeterminedWarning(LsqtreeWarning):
    """The data leave some lengths or their errors open."""

    kind = "undetermined"


class RootingWarning(LsqtreeWarning):
    """The root was assumed, or moving it changed what a label stands for."""

    kind = "rooting"


class ClockWarning(LsqtreeWarning):
    """The dates show no clock, or some taxa do not keep to it."""

    kind = "clock"


class DeviceWarning(LsqtreeWarning):
    """The work ran elsewhere than was asked for, or on a slow GPU."""

    kind = "device"


class ReplicatesWarning(LsqtreeWarning):
    """The warnings of a bootstrap's replicates, summed up."""

    kind = "replicates"


class ReplicateFileWarning(LsqtreeWarning):
    """A replicate file has torn, repeated, missing or mixed replicates."""

    kind = "replicate_file"


class ConstraintWarning(LsqtreeWarning):
    """A constraint overruled the starting tree, or decided what looks like a result."""

    kind = "constraint"


class PlacementWarning(LsqtreeWarning):
    """An added taxon fits nowhere well, or has too few distances to be placed."""

    kind = "placement"


class VariableSitesWarning(SaturationWarning):
    """An alignment has only variable sites, which look saturated, and its constant ones were not counted."""

    kind = "variable_sites"


_ERRORS = {error.kind: error for error in LsqtreeError.__subclasses__()}
_WARNINGS = {warning.kind: warning for warning in LsqtreeWarning.__subclasses__()}
_WARNINGS[VariableSitesWarning.kind] = VariableSitesWarning


def _error(kind: str, message: str, os_code: int | None) -> Exception:
    if kind == "argument":
        return TypeError(message)
    if kind == "io":
        # The code chooses the subclass, and Windows takes its own as the fourth argument.
        return OSError(message) if os_code is None else OSError(os_code, message, None, os_code)
    return _ERRORS[kind](message)


def _warning(kind: str, message: str) -> LsqtreeWarning:
    return _WARNINGS.get(kind, LsqtreeWarning)(message)
