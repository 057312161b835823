\name{add}
\alias{add}
\title{Add Taxa to a Tree}
\description{
Puts each taxon that a tree lacks at its least-squares place. The tree keeps its shape, its root and its labels.
}
\usage{
add(x, tree, ...)
}
\arguments{
  \item{x}{The data, as for \code{\link{infer}}, with the old taxa and the new ones; or a matrix of new taxa (rows)
    against old ones.}
  \item{tree}{A \code{phylo}, Newick, or a path.}
  \item{\dots}{\code{more}, further data of the same kind; \code{taxa}, the new taxa to add;
    \code{keep_lengths = TRUE}, to place the taxa by the tree's own
    lengths; \code{power}, whose default here is 1; and the arguments of the root, the dates and the reading. See \link{lsqtree-arguments}.}
}
\value{
A \code{phylo} with the attributes that \code{\link{infer}} gives, and \code{placements}: a data frame with
each new \code{taxon}, its \code{distal_length} and \code{pendant_length}, and its \code{misfit}. The old tips keep
their numbers.
}
\examples{
data(woodmouse, package = "ape")
old <- infer(woodmouse[1:12, ])
attr(add(woodmouse, old), "placements")
}
