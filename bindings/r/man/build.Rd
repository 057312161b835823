\name{build}
\alias{build}
\title{Build a Tree by a Classical Method}
\description{
Builds a tree with no search, and scores it.
}
\usage{
build(x, method, ...)
}
\arguments{
  \item{x}{The data, as for \code{\link{infer}}.}
  \item{method}{\code{"nj"}, \code{"bionj"}, \code{"upgma"}, \code{"addtree"}, \code{"desoete"} or \code{"stepwise"}.}
  \item{\dots}{\code{jumble}, and the arguments of the criterion, the root and the reading. See \link{lsqtree-arguments}.}
}
\value{
A \code{phylo} with the attributes that \code{\link{infer}} gives.
}
\examples{
data(woodmouse, package = "ape")
build(woodmouse, "bionj", model = "tn93")
}
