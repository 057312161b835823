\name{bootstrap}
\alias{bootstrap}
\title{A Tree with Bootstrap Support}
\description{
Infers a tree, and labels it with the percentage of the replicates that have each split. Every replicate gets its own
full search.
}
\usage{
bootstrap(x, replicates = 100, ..., trees = FALSE)
}
\arguments{
  \item{x}{The data, as for \code{\link{infer}}, but not distances, which have no sites to resample.}
  \item{replicates}{How many.}
  \item{\dots}{Those of \code{\link{infer}}. See \link{lsqtree-arguments}.}
  \item{trees}{Return the replicate trees themselves. That takes no root and no dates, but it takes \code{shard = c(i, n)}
    for the i-th of every n replicates, \code{output} for a file to append them to, and \code{resume = TRUE}.}
}
\value{
A \code{phylo} with the attributes that \code{\link{infer}} gives, and the support as its
\code{node.label}; or a \code{multiPhylo}.
}
\examples{
data(woodmouse, package = "ape")
tree <- bootstrap(woodmouse, 20, outgroup = "No305")
plot(tree, show.node.label = TRUE)
}
