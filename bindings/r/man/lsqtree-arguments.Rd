\name{lsqtree-arguments}
\alias{lsqtree-arguments}
\alias{lsqtree}
\title{Arguments and Conditions}
\description{
The arguments in \code{\dots} are the flags of the \command{lsqtree} program, with underscores for hyphens. One that a
function does not use is an error.

Errors have the class \code{lsqtree_error} and one for their kind, such as \code{lsqtree_data_error} or
\code{lsqtree_options_error}. Warnings have \code{lsqtree_warning} and one such as \code{lsqtree_saturation_warning}.
An interrupt ends a call with no result.
}
\section{The search}{
\describe{
  \item{\code{accurate}}{Look for the true tree, not for the best fit.}
  \item{\code{start}}{The starting tree, or a method of \code{build}; the default is "nj", or "upgma" under a clock.}
  \item{\code{constraint}}{Keep the splits of this tree, which may have polytomies and may leave taxa out.}
  \item{\code{search}}{"none", "nni", "spr" (the default) or "thorough".}
  \item{\code{restarts}}{End a thorough search after this many restarts in a row without a gain; the default is 30,
    or 12 with \code{accurate} on DNA or protein.}
  \item{\code{jumble}}{With stepwise addition, try this many random orders of the taxa.}
  \item{\code{constraint_cost}}{Also search without the constraint, for \code{free_score}.}
  \item{\code{window}}{With \code{accurate}, work in windows of about this many taxa; the default is 500 above 15,000
    taxa.}
  \item{\code{checkpoint}}{Store each finished pass over the windows in this file, until the run has ended.}
  \item{\code{resume}}{Go on from that file, if it exists.}
}
}
\section{The criterion}{
\describe{
  \item{\code{power}}{Weigh a pair by 1/D^power; the default is 2, or 0 with your own weights, or 1 in \code{add}.}
  \item{\code{criterion}}{Minimise the sum of squares ("ls", the default), the fitted length ("me") or the balanced
    one ("bme").}
  \item{\code{balanced}}{Also halve a pair's weight for each branch on its path.}
  \item{\code{weights}}{A weight for each pair, as a matrix. A matrix with no names is in the order of the data.}
  \item{\code{variances}}{A variance for each pair, in the same way.}
  \item{\code{covariance}}{Use generalised least squares, with "bulmer" or a matrix whose pairs are in the order of a
    \code{dist}.}
  \item{\code{sites}}{The sequence length for Bulmer's model, if the data are a matrix.}
  \item{\code{allow_negative}}{Let lengths be negative.}
  \item{\code{absolute_lengths}}{The same, and count their absolute values in minimum evolution.}
  \item{\code{clock}}{Make a rooted tree with all tips at one height.}
  \item{\code{solver}}{"als" fits the lengths with Felsenstein's slow pruning reference.}
  \item{\code{device}}{"auto" (the default), "cpu", "gpu" or "gpu:N"; a bootstrap takes several, as in "cpu,gpu:0".}
  \item{\code{precision}}{How a GPU stores distances: "f32" (the default) or "f16".}
  \item{\code{verify}}{Check the device's scores and lengths against the pruning reference.}
  \item{\code{lengths}}{"likelihood" (the default with \code{accurate}, for DNA or protein) or "least-squares".}
  \item{\code{local_support}}{Label each inner branch with its support, from no replicates.}
  \item{\code{standard_errors}}{Give the standard errors of the lengths.}
}
}
\section{The root and the dates}{
\describe{
  \item{\code{outgroup}}{Root the tree on this taxon, or on these.}
  \item{\code{midpoint}}{Root the tree halfway along its longest path.}
  \item{\code{dates}}{Make a time tree from a named vector (of dates, decimal years or ISO texts), or from the path of
    a table.}
  \item{\code{date_column}}{The heading of the dates in that table.}
}
}
\section{The replicates}{
\describe{
  \item{\code{bootstrap}}{Also run this many replicates, and label the tree with their support.}
  \item{\code{transfer}}{Give transfer bootstrap, not Felsenstein's proportions.}
  \item{\code{jackknife}}{Draw half of the sites without replacement.}
  \item{\code{block_length}}{Draw blocks of this many bases of a chromosome, not single sites.}
  \item{\code{batch}}{Work on at most this many replicates at once on each device.}
}
}
\section{The reading}{
\describe{
  \item{\code{names}}{The taxa of a matrix that has none; the default for a matrix is their numbers from 1.}
  \item{\code{similarity}}{The matrix holds similarities, as fractions or percentages.}
  \item{\code{distances}}{It holds distances, even if they look like similarities; its diagonal is ignored.}
  \item{\code{symmetrise}}{Average the two values of a pair, however much they differ.}
  \item{\code{triangle}}{Use only the "lower" or the "upper" triangle.}
  \item{\code{format}}{The format of a file, if its content does not show it.}
  \item{\code{column}}{The column of values in a list of pairs, by its heading or its number from 1.}
  \item{\code{name_columns}}{The two columns of names in such a list.}
  \item{\code{labels}}{Where a table has names: "none", "rows", "header" or "both".}
  \item{\code{diagonal}}{Whether a table has cells for the diagonal, if that is ambiguous.}
  \item{\code{block}}{The block to use of a NEXUS file: "distances" or "characters".}
  \item{\code{alphabet}}{"dna", "protein", "characters", "alleles" or "genotypes"; the default is by content.}
  \item{\code{model}}{The distance model, such as "p", "jc69", "tn93" or "wag"; the default is "k2p" for DNA, "lg" for
    protein.}
  \item{\code{gamma}}{Let rates vary among sites as a gamma distribution of this shape.}
  \item{\code{complete_deletion}}{Leave out every site with a gap or an ambiguity in any sequence.}
  \item{\code{min_overlap}}{A pair of sequences with fewer shared sites has no distance; the default is 100, or less
    if they are short.}
  \item{\code{constant_sites}}{For an alignment of only variable sites, the four counts of its constant A, C, G and T.}
  \item{\code{taxa}}{Keep only these taxa, or those that this file lists.}
  \item{\code{prune}}{Use the taxa that the trees and the data share.}
}
}
\section{Every function}{
\describe{
  \item{\code{threads}}{Use this many threads; the default is the cores that the job may use.}
  \item{\code{seed}}{Seed every random choice; the default is 0. \code{set.seed} has no effect.}
  \item{\code{progress}}{TRUE gives messages. A function is called with a list of \code{stage}, \code{done},
    \code{total} and \code{score}.}
}
}
