# A call of the core, with its progress, its warnings and its error.

# `caller` is what the user called, for the message about an unknown argument.
run <- function(command, x, keywords, caller = command) {
  check_keywords(keywords)
  listener <- progress_listener(keywords[["progress"]])
  keywords[["progress"]] <- NULL
  if (is.null(keywords[["alphabet"]])) {
    keywords[["alphabet"]] <- alphabet_of(x)
  }
  # CRAN lets a check use two cores.
  if (is.null(keywords[["threads"]]) && !tolower(Sys.getenv("_R_CHECK_LIMIT_CORES_")) %in% c("", "false")) {
    keywords[["threads"]] <- 2
  }
  given <- Filter(Negate(is.null), c(list(data = x), keywords))
  tick <- function(...) {
    if (...length() > 0) {
      listener(list(...))
    }
    # R attends to an interrupt here.
    Sys.sleep(0)
  }
  reply <- .Call(call_core, command, Map(argument, names(given), given), tick)
  for (place in seq_along(reply$warning_kinds)) {
    warn(reply$warning_kinds[place], reply$warning_messages[place])
  }
  if (!is.null(reply$error_kind)) {
    fail(reply$error_kind, sub(paste0("^", command, " has no"), paste(caller, "has no"), reply$error_message))
  }
  unlink(reply$spent_files, expand = FALSE)
  unname(reply$results)
}

check_keywords <- function(keywords) {
  given <- if (is.null(names(keywords))) character(length(keywords)) else names(keywords)
  if (!all(nzchar(given))) {
    fail("argument", "every argument in `...` needs a name")
  }
  if (anyDuplicated(given)) {
    fail("argument", "`", given[anyDuplicated(given)], "` is given twice")
  }
}

# The core calls the first argument `data`.
reworded <- function(message) {
  gsub("`data`", "`x`", message, fixed = TRUE)
}

fail <- function(kind, ...) {
  stop(errorCondition(reworded(paste0(...)), class = c(paste0("lsqtree_", kind, "_error"), "lsqtree_error")))
}

warn <- function(kind, ...) {
  classes <- c(paste0("lsqtree_", kind, "_warning"), "lsqtree_warning")
  warning(warningCondition(reworded(paste0(...)), class = classes))
}

progress_listener <- function(progress) {
  if (is.function(progress)) {
    return(progress)
  }
  if (is.null(progress) || isFALSE(progress)) {
    return(function(step) NULL)
  }
  if (!isTRUE(progress)) {
    fail("argument", "`progress` must be TRUE, FALSE or a function")
  }
  shown_at <- -Inf
  function(step) {
    now <- proc.time()[["elapsed"]]
    if (now - shown_at >= 1 || isTRUE(step$done == step$total)) {
      shown_at <<- now
      message(sprintf("%s %.0f%s", step$stage, step$done, if (is.na(step$total)) "" else sprintf("/%.0f", step$total)))
    }
  }
}
