# The sequences of ape and phangorn, as one text for each taxon.

sequences_of <- function(keyword, x) {
  if (inherits(x, "phyDat")) {
    return(phydat_sequences(x))
  }
  if (inherits(x, c("DNAbin", "AAbin"))) {
    letter_of <- if (inherits(x, "DNAbin")) dna_letters() else as.raw(0:255)
    return(each_row(unclass(x), function(codes) rawToChar(letter_of[as.integer(codes) + 1L])))
  }
  if (is.character(x)) {
    x[is.na(x)] <- "?"
    if (!is.matrix(x)) {
      return(x)
    }
    if (any(nchar(x, "bytes") != 1)) {
      fail("data", "`", keyword, "` must have one letter in each cell or, if it holds distances, be numeric")
    }
    return(each_row(x, function(row) paste(row, collapse = "")))
  }
  fail("argument", "`", keyword, "` must be a dist, a numeric matrix, a path or, as data, aligned sequences")
}

each_row <- function(x, text_of) {
  if (!is.matrix(x)) {
    return(vapply(if (is.list(x)) x else list(x), text_of, ""))
  }
  structure(vapply(seq_len(nrow(x)), function(row) text_of(x[row, ]), ""), names = rownames(x))
}

# The letter of each of a DNAbin's 256 codes.
dna_letters <- function() {
  symbols <- "acgtrmwskyvhdbn-?"
  codes <- unclass(as.DNAbin(strsplit(symbols, "")[[1]]))
  letter_of <- rep(charToRaw("?"), 256)
  letter_of[as.integer(codes) + 1L] <- charToRaw(symbols)
  letter_of
}

phydat_sequences <- function(x) {
  symbols <- phydat_symbols(x)
  weight <- attr(x, "weight")
  sites <- attr(x, "index")
  # Resampling changes the weights, and leaves the index behind.
  if (!is.numeric(sites) || length(sites) != sum(weight) || any(tabulate(sites, length(weight)) != weight)) {
    if (any(weight %% 1 != 0)) {
      fail("data", "the weights of a phyDat must be whole numbers")
    }
    sites <- rep(seq_along(weight), weight)
  }
  vapply(unclass(x), function(levels) paste(symbols[levels[sites]], collapse = ""), "")
}

# One for each of `allLevels`. Of the user's own, an ambiguous one is unknown.
phydat_symbols <- function(x) {
  if (attr(x, "type") %in% c("DNA", "AA")) {
    return(attr(x, "allLevels"))
  }
  states <- as.character(attr(x, "levels"))
  # N and X would be read as unknown.
  available <- setdiff(LETTERS, c("N", "X"))
  if (length(states) > length(available)) {
    fail("data", "a phyDat may have at most ", length(available), " states; for codons, pass their DNA")
  }
  # Only digits can stand for absent and present.
  if (all(states %in% c("FALSE", "TRUE"))) {
    states <- as.character(as.integer(as.logical(states)))
  } else if (!all(states %in% 0:9)) {
    states <- available[seq_along(states)]
  }
  apply(attr(x, "contrast") > 0, 1, function(allowed) if (sum(allowed) == 1) states[allowed] else "?")
}

alphabet_of <- function(x) {
  type <- if (inherits(x, "phyDat")) attr(x, "type") else ""
  if (inherits(x, "DNAbin") || type == "DNA") {
    "dna"
  } else if (inherits(x, "AAbin") || type == "AA") {
    "protein"
  } else if (nzchar(type)) {
    "characters"
  }
}
