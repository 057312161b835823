"""The keywords of each function, with their types and their documentation."""

import inspect
import os
import textwrap
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias, TypedDict, TypeVar

from numpy.typing import ArrayLike

from ._progress import Progress
from ._tree import Tree


class SkbioTree(Protocol):
    def tips(self) -> object: ...


class DendropyTree(Protocol):
    def leaf_nodes(self) -> object: ...


class BiopythonTree(Protocol):
    def get_terminals(self) -> object: ...


class BiopythonAlignment(Protocol):
    def get_alignment_length(self) -> object: ...


class SkbioMatrix(Protocol):
    def redundant_form(self) -> object: ...


FilePath: TypeAlias = str | os.PathLike[str]
Names: TypeAlias = Collection[str] | Collection[int]
TreeLike: TypeAlias = Tree | FilePath | SkbioTree | DendropyTree | BiopythonTree
Data: TypeAlias = ArrayLike | SkbioMatrix | Mapping[Any, Any] | BiopythonAlignment | TreeLike


class General(TypedDict, total=False):
    """
    threads: Use this many threads; the default is the cores that the job may use.
    seed: Seed every random choice; the default is 0.
    progress: True shows progress on standard error. A function is called with each `Progress`.
    """

    threads: int
    seed: int
    progress: bool | Callable[[Progress], object]


class Taxa(TypedDict, total=False):
    """
    taxa: Keep only these taxa, or those that this file lists. In `add`, the new taxa to add.
    """

    taxa: Names | FilePath


class Prune(TypedDict, total=False):
    """
    prune: Use the taxa that the trees and the data share.
    """

    prune: bool


class Reading(TypedDict, total=False):
    """
    names: The taxa of a matrix that has none; the default for an array is their numbers from 0.
    similarity: The matrix holds similarities, as fractions or percentages.
    distances: It holds distances, even if they look like similarities; its diagonal is ignored.
    symmetrise: Average the two values of a pair, however much they differ.
    triangle: Use only the "lower" or the "upper" triangle.
    format: The format of a file, if its content does not show it.
    column: The column of values in a list of pairs, by its heading or its number from 1.
    name_columns: The two columns of names in such a list.
    labels: Where a table has names: "none", "rows", "header" or "both".
    diagonal: Whether a table has cells for the diagonal, if that is ambiguous.
    block: The block to use of a NEXUS file: "distances" or "characters".
    alphabet: "dna", "protein", "characters", "alleles" or "genotypes"; the default is by content.
    model: The distance model, such as "p", "jc69", "tn93" or "wag"; the default is "k2p" for DNA, "lg" for
        protein.
    gamma: Let rates vary among sites as a gamma distribution of this shape.
    complete_deletion: Leave out every site with a gap or an ambiguity in any sequence.
    min_overlap: A pair of sequences with fewer shared sites has no distance; the default is 100, or less if
        they are short.
    constant_sites: For an alignment of only variable sites, the four counts of its constant A, C, G and T.
    """

    names: Names | FilePath
    similarity: bool
    distances: bool
    symmetrise: bool
    triangle: Literal["lower", "upper"]
    format: str
    column: str | int
    name_columns: Sequence[str | int]
    labels: Literal["none", "rows", "header", "both"]
    diagonal: bool
    block: Literal["distances", "characters"]
    alphabet: str
    model: str
    gamma: float
    complete_deletion: bool
    min_overlap: int
    constant_sites: Sequence[int] | str


class Power(TypedDict, total=False):
    """
    power: Weigh a pair by 1/D**power; the default is 2, or 0 with your own weights, or 1 in `add`.
    """

    power: float


class Criterion(TypedDict, total=False):
    """
    criterion: Minimise the sum of squares ("ls", the default), the fitted length ("me") or the balanced one
        ("bme").
    balanced: Also halve a pair's weight for each branch on its path.
    weights: A weight for each pair, as a matrix. An array with no names is in the order of the data.
    variances: A variance for each pair, in the same way.
    covariance: Use generalised least squares, with "bulmer" or a matrix whose pairs are in condensed order.
    sites: The sequence length for Bulmer's model, if the data are a matrix.
    allow_negative: Let lengths be negative.
    absolute_lengths: The same, and count their absolute values in minimum evolution.
    clock: Make a rooted tree with all tips at one height.
    solver: "als" fits the lengths with Felsenstein's slow pruning reference.
    device: "auto" (the default), "cpu", "gpu" or "gpu:N"; a bootstrap takes several, as in "cpu,gpu:0".
    precision: How a GPU stores distances: "f32" (the default) or "f16".
    verify: Check the device's scores and lengths against the pruning reference.
    """

    criterion: Literal["ls", "me", "bme"]
    balanced: bool
    weights: Data
    variances: Data
    covariance: ArrayLike | FilePath
    sites: int
    allow_negative: bool
    absolute_lengths: bool
    clock: bool
    solver: Literal["auto", "als"]
    device: str
    precision: Literal["f32", "f16"]
    verify: bool


class Jumble(TypedDict, total=False):
    """
    jumble: With stepwise addition, try this many random orders of the taxa.
    """

    jumble: int


class Search(TypedDict, total=False):
    """
    accurate: Look for the true tree, not for the best fit.
    start: The starting tree, or a method of `build`; the default is "nj", or "upgma" under a clock.
    constraint: Keep the splits of this tree, which may have polytomies and may leave taxa out.
    search: "none", "nni", "spr" (the default) or "thorough".
    restarts: End a thorough search after this many restarts in a row without a gain; the default is 30, or 12
        with `accurate` on DNA or protein.
    """

    accurate: bool
    start: TreeLike
    constraint: TreeLike
    search: Literal["none", "nni", "spr", "thorough"]
    restarts: int


class Resampling(TypedDict, total=False):
    """
    jackknife: Draw half of the sites without replacement.
    block_length: Draw blocks of this many bases of a chromosome, not single sites.
    batch: Work on at most this many replicates at once on each device.
    """

    jackknife: bool
    block_length: int
    batch: int


class Transfer(TypedDict, total=False):
    """
    transfer: Give transfer bootstrap, not Felsenstein's proportions.
    """

    transfer: bool


class Outgroup(TypedDict, total=False):
    """
    outgroup: Root the tree on this taxon, or on these.
    """

    outgroup: str | Names


class Midpoint(TypedDict, total=False):
    """
    midpoint: Root the tree halfway along its longest path.
    """

    midpoint: bool


class Dates(TypedDict, total=False):
    """
    dates: Make a time tree from each taxon's date (a date, a decimal year or ISO text), or from a table.
    date_column: The heading of the dates in that table.
    """

    dates: Mapping[str, object] | FilePath
    date_column: str


class StandardErrors(TypedDict, total=False):
    """
    standard_errors: Give `branches` the standard errors of the lengths.
    """

    standard_errors: bool


class Lengths(TypedDict, total=False):
    """
    lengths: "likelihood" (the default with `accurate`, for DNA or protein) or "least-squares".
    """

    lengths: Literal["likelihood", "least-squares"]


class LocalSupport(TypedDict, total=False):
    """
    local_support: Label each inner branch with its support, from no replicates.
    """

    local_support: bool


class KeepLengths(TypedDict, total=False):
    """
    keep_lengths: Use the tree's own lengths, and fit none.
    """

    keep_lengths: bool


class Counting(TypedDict, total=False):
    """
    rooted: Count clades, not splits: the roots are part of the result.
    allow_mixed: Pool files of replicates that come from different data, settings or seeds.
    """

    rooted: bool
    allow_mixed: bool


class InferKeywords(
    Search,
    Jumble,
    Criterion,
    Power,
    Outgroup,
    Midpoint,
    Dates,
    Lengths,
    LocalSupport,
    StandardErrors,
    Transfer,
    Resampling,
    Reading,
    Taxa,
    Prune,
    General,
    total=False,
):
    """
    bootstrap: Also run this many replicates, and label the tree with their support.
    constraint_cost: Also search without the constraint, for `free_score`.
    window: With `accurate`, work in windows of about this many taxa; the default is 500 above 15,000 taxa.
    checkpoint: Store each finished pass over the windows in this file, until the run has ended.
    resume: Go on from that file, if it exists.
    """

    bootstrap: int
    constraint_cost: bool
    window: int
    checkpoint: FilePath
    resume: bool


class FitKeywords(
    KeepLengths,
    Lengths,
    LocalSupport,
    Criterion,
    Power,
    Outgroup,
    Midpoint,
    Dates,
    StandardErrors,
    Reading,
    Taxa,
    Prune,
    General,
    total=False,
):
    pass


class BuildKeywords(Jumble, Criterion, Power, Outgroup, Midpoint, Reading, Taxa, General, total=False):
    pass


class AddKeywords(KeepLengths, Lengths, Power, Outgroup, Midpoint, Dates, Reading, Taxa, General, total=False):
    """
    more: More data of the same kind, such as the new taxa.
    """

    more: Data


class DistancesKeywords(Reading, Taxa, General, total=False):
    pass


class BootstrapKeywords(Resampling, Search, Jumble, Lengths, Criterion, Power, Reading, Taxa, General, total=False):
    """
    shard: (i, n) makes only the i-th of every n replicates.
    output: Also append each replicate to this file, as the program does.
    resume: Keep the finished replicates of that file, and make the rest.
    """

    shard: tuple[int, int]
    output: FilePath
    resume: bool


class SupportKeywords(Transfer, Counting, Outgroup, Midpoint, Taxa, Prune, General, total=False):
    """
    unrooted: Count splits even if the tree has a root and the replicates are clock trees.
    """

    unrooted: bool


class ConsensusKeywords(Counting, Outgroup, Taxa, General, total=False):
    """
    extended: Also add the rarer splits that fit, the most frequent first.
    """

    extended: bool


class CompareKeywords(Taxa, Prune, General, total=False):
    pass


_Function = TypeVar("_Function", bound=Callable[..., object])
_GROUPS: list[type] = [
    Search,
    Jumble,
    KeepLengths,
    Criterion,
    Power,
    Outgroup,
    Midpoint,
    Dates,
    Lengths,
    LocalSupport,
    StandardErrors,
    Transfer,
    Counting,
    Resampling,
    Reading,
    Taxa,
    Prune,
    General,
]


def documented(keywords: type) -> Callable[[_Function], _Function]:
    """Return a decorator that lists the keywords of a class here in a function's docstring."""
    groups = [group for group in _GROUPS if group.__annotations__.keys() <= keywords.__annotations__.keys()]
    lines = "\n".join(inspect.cleandoc(group.__doc__) for group in [keywords, *groups] if group.__doc__)

    def decorate(function: _Function) -> _Function:
        function.__doc__ = f"{inspect.getdoc(function)}\n\nKeyword Args:\n{textwrap.indent(lines, '    ')}\n"
        return function

    return decorate
