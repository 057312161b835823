\name{fit}
\alias{fit}
\title{Fit Lengths to a Tree}
\description{
Keeps a tree's shape, and finds its least-squares lengths, none of them negative. \code{fit(distances, tree)} does the
work of \code{phangorn::nnls.tree}, and \code{fit(tree, clock = TRUE)} that of \code{phytools::force.ultrametric}. Those
two weigh all pairs alike; for their lengths, pass \code{power = 0}.
}
\usage{
fit(x, tree = NULL, ...)
}
\arguments{
  \item{x}{The data, as for \code{\link{infer}}; or trees, which are fitted to their own path lengths.}
  \item{tree}{A \code{phylo}, a \code{multiPhylo}, Newick, or a path, of which the first tree is used.
    Of several paths, all trees are used.}
  \item{\dots}{\code{keep_lengths = TRUE} only scores the tree. Also the arguments of the criterion, the root, the
    dates and the reading. See \link{lsqtree-arguments}.}
}
\value{
A \code{phylo} with the attributes that \code{\link{infer}} gives. Its tips keep their numbers, and its inner nodes
and edges are in preorder. A \code{multiPhylo} gives a \code{multiPhylo} with the same names.
}
\examples{
data(woodmouse, package = "ape")
distances <- ape::dist.dna(woodmouse)
tree <- fit(distances, ape::nj(distances))
ape::is.ultrametric(fit(tree, clock = TRUE, midpoint = TRUE))
}
