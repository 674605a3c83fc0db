# The saved form of a fit, and the way up from each earlier one.

# A change to what a released fit must hold raises this, and adds a step to as_current_format().
format_version <- 3L

# Every function that reads a fit passes it through here first.
as_current_format <- function(fit, arg = "fit") {
  if (!inherits(fit, "condmedian") || !is.list(fit) ||
      !is_number(fit[["format_version"]])) {
    fail_type(arg, "a fit from condmedian()", fit)
  }
  check_format_version(fit$format_version, arg)
  if (fit$format_version == 1) fit <- from_format_1(fit)
  if (fit$format_version == 2) fit <- from_format_2(fit)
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
  spec <- pick("schema", "targets", "cells", "smoothing", "kernel", "control", "method", "degree",
               "step", "burn_in", "seed")
  tally <- pick("rows", "n", "n_dropped", "ranges", "gaps", "magnitude", "weight_unit")
  tally$weighted <- !is.null(fit[["data"]]$weights)
  tally$declared <- character()
  c(pick("call", "coefficients", "converged", "n_effective", "iterations", "states"),
    list(format_version = 2, spec = spec, tally = tally, input = fit[["data"]],
         layout = c(fit$layout, pick("points", "grid", "na_rule"))))
}

# Format 2 had no digests and no key, and its input and specification had other fields.
from_format_2 <- function(fit) {
  spec <- do.call(new_spec, fit$spec[intersect(names(fit$spec), names(formals(new_spec)))])
  input <- fit[["input"]]
  if (!is.null(input)) {
    digests <- scan_curves(input$y, spec$control$threads)$digests[input$rows %||% TRUE]
    input <- input_like(replace(blank_input, names(input), input), digests = digests)
  }
  new_condmedian(spec, run_of(fit), fit$tally, fit$layout, input, fit[["call"]])
}
