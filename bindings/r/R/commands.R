# The exported functions. man/ has their help pages.

infer <- function(x, ...) {
  fitted_phylo(run("infer", x, list(...))[[1]])
}

fit <- function(x, tree = NULL, ...) {
  results <- lapply(run("fit", x, list(tree = tree, ...)), fitted_phylo)
  if (inherits(tree, "multiPhylo") || length(results) > 1) multi_phylo(results) else results[[1]]
}

build <- function(x, method, ...) {
  fitted_phylo(run("build", x, list(method = method, ...))[[1]])
}

add <- function(x, tree, ...) {
  fitted_phylo(run("add", x, list(tree = tree, ...))[[1]])
}

bootstrap <- function(x, replicates = 100, ..., trees = FALSE) {
  if (!isTRUE(trees) && !isFALSE(trees)) {
    fail("argument", "`trees` must be TRUE or FALSE")
  }
  if (trees) {
    return(multi_phylo(lapply(run("bootstrap", x, list(replicates = replicates, ...)), phylo)))
  }
  if (!is.numeric(replicates) || length(replicates) != 1 || !isTRUE(replicates >= 1 && replicates %% 1 == 0)) {
    fail("argument", "`replicates` must be a whole number of at least 1")
  }
  fitted_phylo(run("infer", x, list(bootstrap = replicates, ...))[[1]])
}
