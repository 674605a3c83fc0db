# The front end that merges fits.

#' Merge fits to separate parts of the data
#'
#' Combines averaged fits into one fit to all their rows. It does not need the rows themselves.
#'
#' At each target, a part counts in proportion to the weight of its rows there. So the parts may be
#' of any size, and may be split by the covariate. A part that is mostly outliers pulls no harder
#' than its weight allows.
#'
#' @param fits List of averaged fits to different rows, with the same `at`,
#'   `bandwidth`, `kernel`, `degree`, `grid`, `step` and columns.
#' @returns A fit without data, which [partial_fit()] can continue. It has
#'   standard errors if every part has `se = TRUE` and `degree = 0`.
#' @seealso [condmedian_shards()], which fits the parts on a cluster.
#' @examples
#' years <- split(bikes, format(bikes$date, "%Y"))
#' fits <- lapply(years, function(year) {
#'   condmedian(rentals ~ temperature, data = year, at = c(10, 25),
#'              bandwidth = 2, na.action = na.pass)
#' })
#' merge_fits(fits)
#' @export
merge_fits <- function(fits) {
  if (!is.list(fits) || is.object(fits) || length(fits) == 0) {
    fail_type("fits", "a list of one or more fits", fits)
  }
  labels <- paste0("fits[[", seq_along(fits), "]]")
  warn_about_fit(warn_about_thin(merge_labelled(Map(as_current_format, fits, labels), labels)))
}

merge_labelled <- function(fits, labels) {
  first <- fits[[1]]
  for (i in seq_along(fits)) check_mergeable(fits[[i]], first, labels[i], labels[1])
  each <- function(...) sapply(fits, `[[`, c(...))
  tally <- Reduce(add_tallies, lapply(fits, `[[`, "tally"))
  tally$magnitude <- stats::median(each("tally", "magnitude"))
  control <- first$spec$control
  control$keep_data <- FALSE
  # The scores of a local linear fit depend on its own part's design.
  control$se <- all(each("spec", "control", "se")) && (first$spec$degree == 0 || length(fits) == 1)
  specs <- lapply(fits, `[[`, "spec")
  # Later rows widen the windows if any part's would have.
  smoothing <- specs[[which.max(vapply(specs, widens, TRUE))]]$smoothing
  spec <- spec_like(first$spec, control = control, burn_in = sum(each("spec", "burn_in")),
                    smoothing = smoothing, widening = widest(specs))

  states <- lapply(unname(fits), function(fit) {
    lapply(fit$states[match(target_keys(first$spec), target_keys(fit$spec))], function(state) {
      if (!control$se) state$sandwich <- NULL
      state
    })
  })
  parts <- lapply(seq_len(nrow(spec$targets)), function(target) lapply(states, `[[`, target))
  new_condmedian(spec, merge_states(parts, tally, spec), tally, detach_layout(first$layout))
}

check_mergeable <- function(fit, first, label, first_label) {
  check_continuable(fit, label)
  if (fit$spec$method != "averaged") {
    fail("{.arg {label}} is not averaged, and only averages can be merged.")
  }
  both <- function(part) !is.null(fit$layout[[part]]) && !is.null(first$layout[[part]])
  by_name <- length(fit$spec$schema) > 1 || both("columns")
  settings <- function(fit) {
    list(
      "covariates" = list(if (by_name) names(fit$spec$schema),
                          unname(lapply(fit$spec$schema, `[[`, "type"))),
      # Format 1 kept none.
      "units" = if (both("units")) {
        list(fit$layout$units, unname(lapply(fit$spec$schema, `[[`, "unit")))
      },
      # With the constants of terms such as scale(x).
      "formula" = if (both("terms")) deparse(attr(fit$layout$terms, "predvars")),
      "`at`" = sort(target_keys(fit$spec)),
      "`bandwidth`" = fit$spec$smoothing[c("initial", "rate", "from", "span")],
      "periods" = cycle_lengths(fit$spec$schema),
      "use of `cluster` and `time`" = as.character(fit$tally$declared),
      "`kernel`" = fit$spec$kernel, "`degree`" = fit$spec$degree, "`step`" = fit$spec$step,
      "columns" = list(fit$layout$points, length(fit$spec$cells)),
      "`grid`" = as.double(fit$layout$grid),
      "order of magnitude of `weights`" = fit$tally$weight_unit
    )
  }
  same <- mapply(identical, settings(fit), settings(first))
  if (!all(same)) {
    fail(c(
      "{.arg {label}} and {.arg {first_label}} differ in their
       {names(same)[!same]}.",
      i = "Give every part the same settings and units, with {.arg bandwidth} as numbers and all
           the values and groups in {.arg at}."
    ))
  }
}
