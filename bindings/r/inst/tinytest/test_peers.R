# Against ape and phangorn, and their forms of data.

data(woodmouse, package = "ape")
distances <- ape::dist.dna(woodmouse, pairwise.deletion = TRUE)
paths <- function(tree, taxa = labels(distances)) ape::cophenetic.phylo(tree)[taxa, taxa]

best <- infer(distances)
expect_equal(attr(best, "sum_of_squares"), sum((1 - as.dist(paths(best)) / distances)^2))
expect_false(any(grepl("FATAL|MODERATE", capture.output(ape::checkValidPhylo(best)))))
expect_equal(paths(build(distances, "nj")), paths(ape::nj(distances)))
set.seed(1)
for (taxa in 4:24) {
  noisy <- stats::as.dist(ape::cophenetic.phylo(ape::rtree(taxa)) / 10)
  noisy <- noisy * stats::runif(length(noisy), 0.9, 1.1)
  joined <- suppressWarnings(build(noisy, "bionj"))
  # ape's BIONJ works in single precision.
  expect_equal(paths(joined, labels(noisy)), paths(ape::bionj(noisy), labels(noisy)), tolerance = 1e-5)
}
expect_equal(paths(build(distances, "upgma")), paths(ape::as.phylo(hclust(distances, "average"))))
expect_equal(paths(infer(woodmouse)), paths(best))

square <- as.matrix(distances)
for (form in list(square, square[, 15:1], as.data.frame(square))) {
  expect_identical(infer(form), best)
}
expect_identical(infer(unname(square), names = rownames(square)), best)
expect_identical(infer(unname(square))$tip.label, as.character(1:15))
expect_equal(attr(infer(replace(distances, 3, NA)), "missing"), 1)

from_sequences <- infer(woodmouse)
bases <- as.character(woodmouse)
for (form in list(as.list(woodmouse), bases, apply(bases, 1, paste, collapse = ""))) {
  expect_identical(infer(form), from_sequences)
}

# Any order of the edges is one tree.
for (order in c("postorder", "pruningwise")) {
  expect_equal(paths(fit(distances, ape::reorder.phylo(best, order), keep_lengths = TRUE)), paths(best))
}
expect_equal(length(fit(distances, c(best, ape::nj(distances)))), 2)
expect_equal(length(attr(fit(distances, best, standard_errors = TRUE), "standard_errors")), nrow(best$edge))

# A tree keeps the numbers of its tips.
shuffled <- ape::read.tree(text = ape::write.tree(best))
expect_identical(fit(distances, shuffled)$tip.label, shuffled$tip.label)
expect_identical(fit(best, clock = TRUE, midpoint = TRUE)$tip.label, best$tip.label)
expect_identical(add(woodmouse, ape::drop.tip(best, 1:2), taxa = "No305")$tip.label, best$tip.label[c(3:15, 1)])

replicates <- bootstrap(woodmouse, 20, trees = TRUE)
supported <- bootstrap(woodmouse, 20)
counts <- ape::prop.clades(supported, replicates, rooted = FALSE)
is_split <- supported$edge.length[match(17:28, supported$edge[, 2])] > 0
expect_true(all(as.numeric(supported$node.label[-1])[is_split] <= 5 * counts[-1][is_split]))
expect_equal(max(as.numeric(supported$node.label[-1])), 100)

grown <- add(square[13:15, 1:12], infer(square[1:12, 1:12]))
expect_identical(attr(grown, "placements")$taxon, sort(rownames(square)[13:15], method = "radix"))

if (!requireNamespace("phangorn", quietly = TRUE)) {
  stopifnot(!nzchar(Sys.getenv("LSQTREE_REQUIRE_TOOLS")))
  exit_file("phangorn is not installed")
}
expect_identical(infer(phangorn::phyDat(woodmouse)), from_sequences)
data(chloroplast, package = "phangorn")
proteins <- ape::as.AAbin(as.character(chloroplast))
expect_identical(infer(chloroplast), infer(proteins))
states <- matrix(c("red", "green", "blue")[1 + outer(1:6, 1:40) %% 7 %% 3], 6, dimnames = list(letters[1:6], NULL))
colours <- phangorn::phyDat(states, "USER", levels = c("red", "green", "blue"))
expect_equal(infer(colours), infer(phangorn::dist.hamming(colours)))
present <- matrix(outer(1:6, 1:40) %% 7 < 3, 6, dimnames = list(letters[1:6], NULL))
marks <- phangorn::phyDat(present, "USER", levels = c(TRUE, FALSE))
expect_equal(infer(marks, model = "jaccard"), infer(dist(present, "binary")))
worded <- phangorn::phyDat(ifelse(present, "yes", "no"), "USER", levels = c("yes", "no"))
expect_error(infer(worded, model = "jaccard"), "jaccard")

rooted <- phangorn::midpoint(best)
expect_equal(paths(fit(distances, best, power = 0)), paths(phangorn::nnls.tree(distances, best, trace = 0)))
ultrametric <- phangorn::nnls.tree(ape::cophenetic.phylo(rooted), rooted, method = "ultrametric", trace = 0)
expect_equal(paths(fit(rooted, clock = TRUE, power = 0)), paths(ultrametric), tolerance = 1e-6)
