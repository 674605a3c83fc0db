# The saved form of a fit, and the way up from each earlier one.

# A change to what a released fit must hold raises this, and adds a step to as_current_format().
format_version <- 2L

# Every function that reads a fit passes it through here first.
as_current_format <- function(fit, arg = "fit") {
  if (!inherits(fit, "condmedian") || !is.list(fit) ||
      !is_number(fit[["format_version"]])) {
    fail_type(arg, "a fit from condmedian()", fit)
  }
  check_format_version(fit$format_version, arg)
  if (fit$format_version == 1) fit <- from_format_1(fit)
  fit
}

check_format_version <- function(version, arg) {
  if (version > format_version) {
    fail(c(
      "{.arg {arg}} was saved in format version {version}, which is
       newer than this version of condmedian reads ({format_version}).",
      i = "Update the package."
    ))
  }
}

# Format 1 was one flat list.
from_format_1 <- function(fit) {
  pick <- function(...) lapply(rlang::set_names(c(...)), function(name) fit[[name]])
  spec <- do.call(new_spec, pick("schema", "targets", "cells", "smoothing", "kernel", "control",
                                 "method", "degree", "step", "burn_in", "seed"))
  tally <- pick("rows", "n", "n_dropped", "ranges", "gaps", "magnitude", "weight_unit")
  tally$weighted <- !is.null(fit[["data"]]$weights)
  tally$declared <- character()
  new_condmedian(spec, run_of(fit), tally, c(fit$layout, pick("points", "grid", "na_rule")),
                 fit[["data"]], fit[["call"]])
}
