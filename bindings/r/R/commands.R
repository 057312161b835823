# The exported functions. man/ has their help pages.

infer <- function(x, ...) {
  fitted_phylo(run("infer", x, list(...))[[1]], given_names(x, ...))
}

fit <- function(x, tree = NULL, ...) {
  if (inherits(x, "multiPhylo") && is.null(tree)) {
    return(multi_phylo(lapply(seq_along(x), function(place) fit(x[[place]], ...)), names(x)))
  }
  results <- run("fit", x, list(tree = tree, ...))
  if (!inherits(tree, "multiPhylo") && length(results) == 1) {
    return(fitted_phylo(results[[1]], c(labels_of(tree), given_names(x, ...))))
  }
  fitted <- function(place) {
    # A file can hold several trees, so only a multiPhylo has one entry for each result.
    own <- if (inherits(tree, "multiPhylo")) labels_of(tree[[place]])
    fitted_phylo(results[[place]], c(own, given_names(x, ...)))
  }
  multi_phylo(lapply(seq_along(results), fitted), if (inherits(tree, "multiPhylo")) names(tree))
}

build <- function(x, method, ...) {
  fitted_phylo(run("build", x, list(method = method, ...))[[1]], given_names(x, ...))
}

add <- function(x, tree, ...) {
  fitted_phylo(run("add", x, list(tree = tree, ...))[[1]], c(labels_of(tree), given_names(x, ...)))
}

bootstrap <- function(x, replicates = 100, ..., trees = FALSE) {
  if (!is.numeric(replicates) || !isTRUE(replicates >= 1 & replicates %% 1 == 0)) {
    fail("argument", "`replicates` must be a whole number of at least 1")
  }
  if (isTRUE(trees)) {
    results <- run("bootstrap", x, list(replicates = replicates, ...), "bootstrap with trees = TRUE")
    return(multi_phylo(lapply(results, phylo, given_names(x, ...))))
  }
  if (!isFALSE(trees)) {
    fail("argument", "`trees` must be TRUE or FALSE")
  }
  best <- run("infer", x, list(bootstrap = replicates, ...), "bootstrap with trees = FALSE")[[1]]
  fitted_phylo(best, given_names(x, ...))
}

genes <- function(x, ...) {
  results <- run("genes", x, list(...))
  trees <- lapply(results, function(result) phylo(result$tree, given_names(x, ...)))
  multi_phylo(trees, vapply(results, function(result) result$name, ""))
}

species <- function(trees, ...) {
  fitted_phylo(run("species", NULL, list(trees = trees, ...))[[1]], labels_of(trees))
}

support <- function(tree, replicates, ...) {
  phylo(run("support", NULL, list(tree = tree, replicates = replicates, ...))[[1]], as.character(labels_of(tree)))
}

compare <- function(first, second, ...) {
  unlist(run("compare", NULL, list(first = first, second = second, ...))[[1]])
}

draw <- function(tree, output = NULL, ...) {
  if (!is.null(output) && !(is_single_text(output) && grepl("[.]svg$", output, ignore.case = TRUE))) {
    fail("argument", "draw writes only SVG, so `output` must be a path that ends in .svg")
  }
  # A time tree goes with its dates, unless ape has changed it since.
  dated <- attr(tree, "dated", exact = TRUE)
  if (!is.null(dated) && identical(dated$parts, drawn_parts(tree))) {
    tree <- dated$nexus
  }
  svg <- run("draw", NULL, list(tree = tree, ...))[[1]]
  if (is.null(output)) {
    return(svg)
  }
  writeBin(charToRaw(svg), output)
  invisible(svg)
}

# The names of the taxa as the caller has them.
given_names <- function(x, ...) {
  keywords <- list(...)
  c(labels_of(x), labels_of(keywords[["more"]]), as.character(keywords[["names"]]))
}

labels_of <- function(x) {
  if (inherits(x, "phylo")) {
    as.character(x$tip.label)
  } else if (inherits(x, "multiPhylo") || (is.list(x) && are_genes("data", x))) {
    unique(unlist(lapply(seq_along(x), function(place) labels_of(x[[place]]))))
  } else if (inherits(x, "dist")) {
    as.character(attr(x, "Labels"))
  } else if (is.null(dim(x))) {
    names(x)
  } else {
    c(rownames(x), colnames(x))
  }
}
