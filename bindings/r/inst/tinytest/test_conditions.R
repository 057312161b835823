# Errors, warnings, progress and interrupts.

data(woodmouse, package = "ape")
square <- as.matrix(ape::dist.dna(woodmouse))
changed <- function(value, cells = rbind(1:2, 2:1)) replace(square, cells, value)

expect_error(infer(unname(square[, -1])), "must be square, but it is 15 by 14", class = "lsqtree_data_error")
expect_error(infer(changed(1, rbind(1:2))), "not symmetric.*symmetrise = TRUE", class = "lsqtree_error")
expect_error(infer(changed(Inf)), "'No305' and 'No304' is infinite")
expect_error(infer(changed(-1)), "negative")
expect_error(infer(unname(square), names = letters), "15 taxa, but there are 26 names")
expect_error(infer(unname(square), names = c(NA, letters[-(1:12)])), "NA")
expect_error(infer(`colnames<-`(square, letters[1:15])), "'No305' has no column")
expect_error(infer(list(1, 2)), "`x` must be a dist")
expect_error(infer(square, powr = 1), "no argument `powr`", class = "lsqtree_argument_error")
expect_error(infer(square, TRUE), "needs a name")
expect_error(infer(square, clock = NA), "`clock` cannot be NA")
expect_error(infer(square, restarts = 3), 'search = "thorough"', class = "lsqtree_options_error")
expect_error(bootstrap(square), "resamples")
broken <- infer(square)
broken$edge[3, 2] <- broken$edge[4, 2]
expect_error(fit(square, broken), "not a valid phylo")
expect_warning(infer(woodmouse, symmetrise = TRUE), "symmetrise = TRUE", class = "lsqtree_unused_setting_warning")

latin <- iconv("\u00e9t\u00e9", "UTF-8", "latin1")
expect_identical(infer(dist(c(0, 1, 3)), names = c(latin, "b", "c"))$tip.label[1], "\u00e9t\u00e9")
locale <- Sys.getlocale("LC_CTYPE")
Sys.setlocale("LC_CTYPE", "C")
native <- c(rawToChar(as.raw(c(0x63, 0xc3, 0xa9))), "b", "c")
matched <- match(native, infer(dist(c(0, 1, 3)), names = native)$tip.label)
Sys.setlocale("LC_CTYPE", locale)
expect_identical(matched, 1:3)
spaced <- `dimnames<-`(square, rep(list(paste("mouse", 1:15)), 2))
expect_identical(infer(data.frame(spaced))$tip.label, rownames(spaced))
expect_error(bootstrap(woodmouse, 2, output = tempfile()), "trees = FALSE has no argument `output`")
expect_error(fit(infer(square), weights = unname(square)), "weights need names")
expect_error(infer(square, outgroup = character()), "`outgroup` is empty")

done <- c()
invisible(bootstrap(woodmouse, 4, trees = TRUE, progress = function(step) done <<- c(done, step$done)))
expect_equal(done, 1:4)
expect_message(bootstrap(woodmouse, 4, progress = TRUE), "bootstrap 4/4")

expect_error(lsqtree:::run("panic", NULL, list()), "as asked", class = "lsqtree_internal_error")

# So many that a call ends only if it is stopped.
endless <- 1e9
expect_error(bootstrap(woodmouse, endless, progress = function(step) stop("enough")), "enough")
if (.Platform$OS.type == "unix") {
  system(sprintf("(sleep 1; kill -INT %d)", Sys.getpid()), wait = FALSE)
  ending <- tryCatch(infer(square, search = "thorough", restarts = endless), interrupt = identity)
  expect_inherits(ending, "interrupt")
}
expect_inherits(infer(square), "phylo")
