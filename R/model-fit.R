# A fit: how one is made, and how a saved one is opened.

# Besides the public elements of ?condmedian, a fit holds
#   smoother       its settings and its model (model-smoother.R)
#   targets        `at`, encoded
#   layout, tally  see input-records.R
#   input, key     the rows, if with_rows() has added them; and a hash for model-memo.R
#
# `curves` are those at the targets. `run` has `converged`, `n_effective` and `iterations`.
new_condmedian <- function(smoother, layout, tally, targets, curves, run, bandwidth = NA_real_,
                           widening = 1) {
  smooth <- is_smooth(layout$schema)
  at <- decode(targets, layout$schema)
  bandwidth <- rep_len(bandwidth, length(smooth))[smooth]
  if (sum(smooth) > 1) names(bandwidth) <- names(layout$schema)[smooth]
  fit <- list(
    format_version = format_version, call = NULL, smoother = smoother, targets = targets,
    layout = layout, tally = tally, input = NULL, key = NULL,
    coefficients = name_curves(curves, targets, layout), at = if (ncol(at) == 1) at[[1]] else at,
    bandwidth = bandwidth, widening = rep_len(widening, nrow(targets)), converged = run$converged,
    n_effective = run$n_effective, iterations = run$iterations, na.action = NULL
  )
  structure(fit, class = "condmedian")
}

# The fit with its rows. Its `key` is a hash of all that an analysis depends on, in which the rows'
# digests stand for their curves, so that those are not read again.
with_rows <- function(fit, input) {
  fields <- c("digests", "cells", "x", "schema", "weights", "cluster", "time")
  with_fields(fit, input = input, key = rlang::hash(list(input[fields], fit$smoother)),
              na.action = omitted_rows(input, fit$layout$na_rule))
}

with_threads <- function(fit, threads) {
  with_fields(fit, smoother = with_control(fit$smoother, threads = threads),
              input = if (!is.null(fit$input)) with_fields(fit$input, threads = threads))
}

threads_of <- function(fit) fit$smoother$control$threads

# The same rows, fitted afresh to only some of the covariates. It has no key, so nothing of it is
# remembered.
refit <- function(fit, columns) {
  input <- select_covariates(fit$input, columns)
  smaller <- quietly(fit_rows(for_covariates(fit, columns), input,
                              with_fields(fit$layout, schema = input$schema),
                              weighted_x(input)[1, , drop = FALSE]))
  with_fields(smaller, input = input)
}

# A fit without the cluster variable, if that is a covariate and not among those `named`.
without_clusters <- function(fit, named = NULL) {
  own <- cluster_column(fit$input)
  if (all(names(fit$layout$schema)[own] %in% named)) {
    return(fit)
  }
  if (length(optional_covariates(fit)) > 0) population_fit(fit) else refit(fit, -own)
}

kept_input <- function(fit, purpose) {
  fit$input %||% fail(c(
    "{purpose} needs the data, which this fit did not keep.",
    i = "Fit in memory, with {.code keep_data = TRUE}. If the rows are too many, use a fit to a
         sample from {.fn sample_rows}, such as a pilot. With that,
         {.code outliers(fit, source)} scores them all."
  ))
}

# As lm() records them, so that stats::naresid() can put them back.
omitted_rows <- function(input, na_rule) {
  if (length(input$dropped) == 0) {
    return(NULL)
  }
  structure(input$dropped, names = row_labels(input, input$dropped) %||% input$dropped,
            class = if (na_rule == "na.exclude") "exclude" else "omit")
}

name_curves <- function(curves, targets, layout) {
  dimnames(curves) <- list(label_values(targets, layout$schema), layout$points)
  curves
}

# A change to what a released fit must hold raises this, and adds a step to model-migrations.R.
format_version <- 4L

# Every function that reads a fit passes it through here first.
as_current_format <- function(fit, arg = "fit") {
  if (!inherits(fit, "condmedian") || !is.list(fit) || !is_number(fit[["format_version"]]) ||
      fit$format_version < 1) {
    fail_type(arg, "a fit from condmedian()", fit)
  }
  check_format_version(fit$format_version, arg)
  if (fit$format_version == format_version) {
    return(fit)
  }
  fit <- structure(migrate(unclass(fit), "fit", fit$format_version), class = "condmedian")
  input <- fit$input
  if (is.null(input)) {
    return(fit)
  }
  # What is derived from the rows is no part of a migration.
  digests <- scan_curves(input$y, input$threads)$digests[rows_in_use(input)]
  with_rows(fit, with_fields(input, digests = digests))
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

# Takes something of this `kind` through each step from its `version` to today's.
migrate <- function(saved, kind, version) {
  for (steps in migrations[seq_along(migrations) >= version]) {
    if (!is.null(steps[[kind]])) saved <- steps[[kind]](saved)
  }
  saved
}

# The layout of a comparison, of components or of clusters. One that was saved before format 4 has
# it within a list named `like`.
result_layout <- function(result) result[["layout"]] %||% migrate(result[["like"]], "layout", 3)

# Fits can be merged only if each passes `check_part(fit, label)`, and they agree in what their rows
# mean and in the named list that `smoother_settings(smoother)` gives.
check_mergeable <- function(fits, labels, check_part, smoother_settings) {
  first <- fits[[1]]
  for (i in seq_along(fits)) {
    if (!identical(class(fits[[i]]$smoother), class(first$smoother))) {
      fail("{.arg {labels[i]}} and {.arg {labels[1]}} differ in their {.arg smoother}.")
    }
    check_part(fits[[i]], labels[i])
    both <- function(part) !is.null(fits[[i]]$layout[[part]]) && !is.null(first$layout[[part]])
    settings <- function(fit) {
      schema <- fit$layout$schema
      c(smoother_settings(fit$smoother), list(
        "covariates" = list(if (length(schema) > 1 || both("columns")) names(schema),
                            unname(lapply(schema, `[[`, "type"))),
        # Format 1 kept none.
        "units" = if (both("units")) list(fit$layout$units, unname(lapply(schema, `[[`, "unit"))),
        # With the constants of terms such as scale(x).
        "formula" = if (both("terms")) deparse(attr(fit$layout$terms, "predvars")),
        "`at`" = sort(target_keys(fit$targets, schema)),
        "periods" = cycle_lengths(schema),
        "use of `cluster` and `time`" = as.character(fit$tally$declared),
        "columns" = list(fit$layout$points, length(fit$layout$cells)),
        "`grid`" = as.double(fit$layout$grid),
        "order of magnitude of `weights`" = fit$tally$weight_unit
      ))
    }
    same <- mapply(identical, settings(fits[[i]]), settings(first))
    if (!all(same)) {
      fail(c("{.arg {labels[i]}} and {.arg {labels[1]}} differ in their {names(same)[!same]}.",
             i = "Give every part the same settings and units, with {.arg bandwidth} as numbers and
                  all the values and groups in {.arg at}."))
    }
  }
}
