# Turns R's objects into the few forms that the core takes.

argument <- function(keyword, value) {
  if (inherits(value, "phylo")) {
    return(nodes(keyword, value))
  }
  if (inherits(value, "multiPhylo") || are_genes(keyword, value)) {
    return(items(keyword, value))
  }
  if (keyword == "dates" && !is.null(names(value))) {
    return(dates_argument(value))
  }
  other_argument(keyword, if (keyword == "last_date") as.character(value) else value)
}

other_argument <- function(keyword, value) {
  if (is_single_text(value)) {
    return(utf8(if (keyword %in% c("outgroup", "drop")) value else path.expand(value)))
  }
  if (keyword %in% c("data", "more", "weights", "variances", "covariance")) {
    return(data_argument(keyword, value))
  }
  plain_argument(keyword, value)
}

# A plain list of alignments or trees, or several paths.
are_genes <- function(keyword, value) {
  if (!keyword %in% c("data", "trees", "replicates")) {
    return(FALSE)
  }
  if (is.character(value)) {
    return(length(value) > 1 && is_path(value))
  }
  is.list(value) && !is.object(value) && all(vapply(value, is_whole, NA))
}

# Whether it is an alignment or a tree, and not one sequence.
is_whole <- function(item) {
  is.matrix(item) || is.list(item) || length(item) > 1 || is_path(item)
}

is_path <- function(value) {
  is.character(value) && is.null(dim(value)) && is.null(names(value)) && all(file.exists(value))
}

# A gene that has a name goes as a list of that name and itself.
items <- function(keyword, value) {
  item <- function(place) {
    own <- argument(keyword, value[[place]])
    is_named <- keyword %in% c("data", "trees") && isTRUE(nzchar(names(value)[place])) && is.list(own)
    if (is_named) list(utf8(names(value)[place]), own) else own
  }
  lapply(seq_along(value), item)
}

is_single_text <- function(value) {
  is.character(value) && length(value) == 1 && !is.na(value)
}

# The core reads UTF-8. In the C locale R cannot translate, and text that is valid as UTF-8 is most likely that.
utf8 <- function(text) {
  text <- as.character(text)
  if (length(text) == 0) {
    return(text)
  }
  text[is.na(text)] <- ""
  is_native <- Encoding(text) == "unknown"
  if (!l10n_info()[["Latin-1"]]) {
    Encoding(text)[is_native & validUTF8(text)] <- "UTF-8"
  }
  if (l10n_info()[["UTF-8"]] && !all(validUTF8(text[Encoding(text) != "latin1"]))) {
    fail("data", "some names are not valid UTF-8; declare their encoding with Encoding(), or convert them with iconv()")
  }
  enc2utf8(text)
}

plain_argument <- function(keyword, value) {
  if (inherits(value, "dist") || !typeof(value) %in% c("logical", "integer", "double", "character")) {
    fail("argument", "`", keyword, "` cannot be of the class ", class(value)[1])
  }
  if (anyNA(value)) {
    fail("argument", "`", keyword, "` cannot be NA")
  }
  if (is.character(value) || is.factor(value)) {
    value <- utf8(value)
  } else if (!is.logical(value)) {
    value <- as.double(value)
  }
  if (length(value) == 1) as.vector(value) else as.list(unname(value))
}

data_argument <- function(keyword, value) {
  if (inherits(value, "dist")) {
    return(cells(value, length(value), attr(value, "Labels"), NULL))
  }
  if (is.data.frame(value) || (is.matrix(value) && is.numeric(unclass(value)))) {
    return(matrix_argument(keyword, value))
  }
  sequences <- sequences_of(keyword, value)
  if (is.null(names(sequences))) {
    fail("data", "the sequences of `", keyword, "` need names")
  }
  mapping(names(sequences), sequences)
}

matrix_argument <- function(keyword, value) {
  if (is.data.frame(value) && !all(vapply(value, function(column) is.numeric(column) || all(is.na(column)), NA))) {
    fail("data", "`", keyword, "` must hold only numbers, with the names as its row names; letters go in a matrix")
  }
  value <- as.matrix(value)
  rows <- rownames(value)
  # read.csv() changes the names in a header.
  is_mangled <- !is.null(rows) && identical(colnames(value), make.names(rows, unique = TRUE))
  cells(value, dim(value), rows, if (is_mangled) rows else colnames(value))
}

# The values are copied here only if they are not doubles.
cells <- function(values, shape, rows, columns) {
  if (!is.double(values)) {
    values <- as.double(values)
  }
  any_names <- function(labels) if (is.null(labels)) NULL else utf8(labels)
  parts <- list(cells = values, shape = as.double(shape), rows = any_names(rows), columns = any_names(columns))
  structure(parts, class = "cells")
}

mapping <- function(taxa, texts) {
  structure(list(taxa = utf8(taxa), texts = utf8(texts)), class = "mapping")
}

dates_argument <- function(dates) {
  if (!is.atomic(dates)) {
    fail("argument", "`dates` must be a vector with the taxa as its names, or the path of a table")
  }
  mapping(names(dates), if (inherits(dates, c("Date", "POSIXt"))) format(dates, "%Y-%m-%d") else dates)
}

# Sisters keep the order of the edges, so the nodes are numbered by them, after the root.
nodes <- function(keyword, tree) {
  edge <- tree$edge
  tips <- length(tree$tip.label)
  root <- setdiff(edge[, 1], edge[, 2])
  is_sound <- length(root) == 1 && !anyNA(edge) && !anyDuplicated(edge[, 2]) &&
    setequal(setdiff(edge[, 2], edge[, 1]), seq_len(tips)) && length(tree$edge.length) %in% c(0, nrow(edge))
  if (!is_sound) {
    fail("data", "`", keyword, "` is not a valid phylo; see ape::checkValidPhylo()")
  }
  if (!length(tree$node.label) %in% c(0, nrow(edge) + 1 - tips)) {
    warn("reading", "`", keyword, "` has not one node.label for each node, so its labels may be on the wrong nodes")
  }
  order <- c(root, edge[, 2])
  lengths <- if (is.null(tree$edge.length)) rep(NA, nrow(edge)) else tree$edge.length
  parts <- list(
    parent = c(0L, match(edge[, 1], order)),
    label = utf8(c(as.character(tree$tip.label), as.character(tree$node.label))[order]),
    length = as.double(c(if (is.null(tree$root.edge)) NA else tree$root.edge, lengths))
  )
  structure(parts, class = "nodes")
}
