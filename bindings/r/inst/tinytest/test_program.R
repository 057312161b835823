# The package gives the trees of the lsqtree program.

if (!nzchar(Sys.which("lsqtree"))) {
  stopifnot(!nzchar(Sys.getenv("LSQTREE_REQUIRE_TOOLS")))
  exit_file("the lsqtree program is not on the path")
}
data(woodmouse, package = "ape")

# ape cannot read every name in Newick, so trees are compared by their tables of branches.
expect_programs_tree <- function(tree, ...) {
  path <- tempfile()
  system2("lsqtree", shQuote(c(..., "-q", "--branches", path)), stdout = FALSE, stderr = FALSE)
  branches <- read.delim(path, encoding = "UTF-8", colClasses = c(label = "character"), na.strings = character())
  labels <- c(tree$tip.label, if (is.null(tree$node.label)) character(tree$Nnode) else tree$node.label)
  parents <- match(tree$edge[, 1], tree$edge[, 2], nomatch = 0)
  expect_equal(list(parents, labels[tree$edge[, 2]], tree$edge.length), unname(as.list(branches[2:4])))
}

written <- function(write) {
  path <- tempfile()
  write(path)
  path
}

odd <- c("Canis lupus", "O'Brien's bear", "the \"raccoon\"", "Mustela \u00e9rmin\u00e9e", "(seal):1", "sea_lion", "7")
mice <- woodmouse
rownames(mice)[seq_along(odd)] <- odd
fasta <- written(function(path) {
  sequences <- apply(as.character(mice), 1, paste, collapse = "")
  writeLines(paste0(">", rownames(mice), "\n", sequences), path, useBytes = TRUE)
})

expect_programs_tree(infer(mice), "infer", fasta)
expect_programs_tree(infer(fasta, accurate = TRUE, seed = 3), "infer", fasta, "--accurate", "--seed", 3)
counts <- c(9000, 8000, 7000, 100000)
likely <- suppressWarnings(infer(fasta, accurate = TRUE, local_support = TRUE, constant_sites = counts))
expect_programs_tree(
  likely, "infer", fasta, "--accurate", "--local-support", "--constant-sites", "9000,8000,7000,100000"
)
expect_true(attr(likely, "log_likelihood") < 0)
expect_programs_tree(infer(mice, clock = TRUE, model = "p"), "infer", fasta, "--clock", "--model", "p")
expect_programs_tree(build(mice, "bionj", outgroup = odd[2]), "build", fasta, "--method", "bionj", "--outgroup", odd[2])
expect_programs_tree(bootstrap(mice, 7, transfer = TRUE), "infer", fasta, "--bootstrap", 7, "--transfer")
expect_identical(infer(mice)$tip.label, rownames(mice))

plain <- written(function(path) ape::write.FASTA(woodmouse, path))
old <- infer(woodmouse[1:12, ])
newick <- written(function(path) ape::write.tree(old, path, digits = 17))
expect_programs_tree(add(woodmouse, old), "add", plain, "--tree", newick)
expect_programs_tree(fit(old, clock = TRUE, midpoint = TRUE), "fit", newick, "--clock", "--midpoint")
twice <- written(function(path) ape::write.tree(c(old, old), path))
expect_equal(length(fit(woodmouse[1:12, ], c(twice, newick))), 3)
rivals <- structure(list(best = old, joined = build(woodmouse[1:12, ], "nj")), class = "multiPhylo")
expect_equal(names(fit(woodmouse[1:12, ], rivals)), c("best", "joined"))
clocks <- fit(ape::.compressTipLabel(rivals), clock = TRUE, midpoint = TRUE)
expect_equal(ape::is.ultrametric(clocks), c(best = TRUE, joined = TRUE))
days <- structure(as.Date("2001-01-01") + 200 * seq_len(15), names = rownames(woodmouse))
dates <- written(function(path) write.csv(data.frame(date = days), path))
expect_programs_tree(suppressWarnings(infer(woodmouse, dates = days)), "infer", plain, "--dates", dates)

# Many genes.
loci <- list(start = woodmouse[, 1:300], middle = woodmouse[, 301:600], end = woodmouse[-1, 601:965])
files <- file.path(tempdir(), paste0(names(loci), ".fasta"))
invisible(Map(ape::write.FASTA, loci, files))
for (given in list(loci, files)) {
  joined <- infer(given)
  expect_programs_tree(joined, "infer", files)
  expect_equal(attr(joined, "genes")[c("name", "taxa")], data.frame(name = names(loci), taxa = c(15, 15, 14)))
}
trees <- genes(loci)
expect_equal(names(trees), names(loci))
trees_file <- tempfile()
system2("lsqtree", c("genes", shQuote(files), "-q"), stdout = trees_file, stderr = FALSE)
best <- suppressWarnings(species(trees, outgroup = "No304"))
expect_programs_tree(best, "species", trees_file, "--outgroup", "No304")
expect_equal(attr(best, "genes")$name, names(loci))
small <- ape::read.tree(text = "((a,b),(c,d),e); ((a,b),c,d); ((a,c),(b,d),e);")
expect_equal(support(small[[1]], small, concordance = TRUE)$node.label, c("", "50", "50"))
expect_equal(compare(small[[1]], small[[3]]), c(robinson_foulds = 4, splits = 4))

# Figures.
programs_figure <- function(...) {
  paste0(system2("lsqtree", shQuote(c("draw", ..., "-q")), stdout = TRUE, stderr = FALSE), "\n", collapse = "")
}
dated <- suppressWarnings(infer(woodmouse, dates = days))
nexus <- tempfile()
system2("lsqtree", shQuote(c("infer", plain, "--dates", dates, "--to", "nexus", "-o", nexus)), stderr = FALSE)
figure <- tempfile(fileext = ".svg")
suppressWarnings(draw(dated, figure, layout = "circle", metadata = dates))
expect_equal(readChar(figure, file.size(figure)), programs_figure(nexus, "--layout", "circle", "--metadata", dates))
expect_equal(draw(old, midpoint = TRUE), programs_figure(newick, "--midpoint"))
expect_false(grepl("No304", draw(ape::drop.tip(dated, "No304")), fixed = TRUE))
labelled <- ape::read.tree(text = "((d:1,c:1)81:1,(b:1,a:1)100:1,e:1);")
for (part in c("tip.label", "node.label")) {
  as_factor <- labelled
  as_factor[[part]] <- factor(labelled[[part]])
  expect_equal(draw(as_factor), draw(labelled))
  expect_equal(fit(as_factor, clock = TRUE, midpoint = TRUE), fit(labelled, clock = TRUE, midpoint = TRUE))
}
labelled$node.label <- c(81, 100)
expect_warning(draw(labelled), "wrong nodes", class = "lsqtree_reading_warning")
expect_error(draw(old, "tree.pdf"), "only SVG")
