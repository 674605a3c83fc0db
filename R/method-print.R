# A fit in words.

#' Describe a fit
#'
#' `print()` shows the data, the method and the targets. `summary()` adds each
#' target's convergence and range, and the held-out error, and says if the rows look
#' dependent.
#'
#' @param object,x A fit from [condmedian()].
#' @param ... Not used.
#' @returns `summary()` returns a list with its own `print()` method.
#'   * `targets`: a data frame with a row for each target. It gives the effective number of rows,
#'     convergence, `widening`, and the curve's mean, least and greatest value.
#'   * `error`, `explained`: as in [glance()][tidy.condmedian].
#'   * `alike`: says which rows are clearly alike though no `cluster` or `time` was given; or
#'     `NULL`.
#'   * `terms`: for a spline, a data frame with each `term`, its number of `features` and its
#'     degrees of freedom, `df`. `"(cluster)"` and `"(time)"` are the terms for those arguments.
#'   * `region`: under [step_power()], the strongest of the paper's results that covers the
#'     exponents for \eqn{\beta = 1}. It is `"none"`, `"convergence"`, `"rate"` or
#'     `"central limit theorem"`.
#'   * `variation`: for a spline with `cluster` or `time`, a data frame with the `size` of
#'     each `term` that varies between clusters or over time, and of the noise left in the
#'     `"(rows)"`. A size is a root mean square over the points, in the units of the curves, like a
#'     mixed model's standard deviation. No cluster or row counts as over five times the median
#'     size.
#'   * `left_out`: for a spline, the names of the interactions that found no room.
#' @examples
#' summary(condmedian(rentals ~ temperature, data = bikes))
#' @export
summary.condmedian <- function(object, ...) {
  fit <- as_current_format(object, "object")
  curves <- unname(fit$coefficients)
  over_points <- function(f) {
    apply(curves, 1, function(v) if (all(is.na(v))) NA else f(v, na.rm = TRUE))
  }
  about <- describe_smoother(fit)
  skill <- skill_of(fit)
  structure(
    list(
      call = fit$call,
      description = describe_fit(fit),
      targets = with_covariates(fit$targets, fit$layout, list(
        n_effective = fit$n_effective, converged = fit$converged,
        mean = over_points(mean), min = over_points(min), max = over_points(max),
        widening = fit$widening
      )),
      region = about$region, alike = dependence_found(fit),
      terms = about$terms, error = skill$error, explained = skill$explained,
      variation = about$variation, left_out = about$left_out
    ),
    formats = phase_formats(fit), advice = about$advice,
    class = "summary.condmedian"
  )
}

#' @rdname summary.condmedian
#' @export
print.condmedian <- function(x, ...) {
  fit <- as_current_format(x, "x")
  cat(describe_fit(fit), "", sep = "\n")
  print_targets(with_covariates(fit$targets, fit$layout, fit[c("n_effective", "widening")]), 10,
                phase_formats(fit))
  invisible(x)
}

#' @export
print.summary.condmedian <- function(x, ...) {
  if (!is.null(x$call)) cat("Call:", deparse(x$call, nlines = 5), "", sep = "\n")
  cat(x$description, sep = "\n")
  if (isTRUE(x$error >= 0)) {
    cat("Held out:  a mean distance of ", signif(x$error, 3),
        if (isTRUE(x$explained != 0)) paste0("; ", round(100 * x$explained), "% explained"), "\n",
        sep = "")
  }
  if (!is.null(x$region)) {
    meaning <- c(
      "none" = "outside the region where convergence is proved",
      "convergence" = "in the region of convergence, without a proved rate",
      "rate" = "in the region of convergence with a proved rate",
      "central limit theorem" = "in the region of the central limit theorem"
    )
    cat("Exponents: ", meaning[[x$region]], " (beta = 1)\n", sep = "")
  }
  if (!is.null(x$alike)) {
    cat("Dependence: ", x$alike, " are alike, so intervals are too narrow.\n",
        "            Declare it with `cluster` or `time`.\n", sep = "")
  }
  writeLines(as.character(attr(x, "advice")))
  if (!is.null(x$terms)) print_terms(x$terms, x$left_out)
  if (!is.null(x$variation)) print_variation(x$variation)
  cat("\n")
  print_targets(x$targets, if (is.null(x$terms)) 50 else 10, attr(x, "formats"))
  invisible(x)
}

print_terms <- function(terms, left_out) {
  cat("\n")
  print(data.frame(term = terms$term, df = round(terms$df, 1))[terms$df > 0, ], row.names = FALSE)
  list_terms <- function(title, names) {
    if (length(names) > 0) writeLines(strwrap(paste0(title, toString(names), "."), exdent = 2))
  }
  list_terms("Faded out, with df 0: ", terms$term[terms$df == 0])
  list_terms("Left out for lack of room: ", left_out)
}

print_variation <- function(variation) {
  sources <- c("(cluster)" = "between clusters", "(time)" = "over time", "(rows)" = "between rows")
  sources <- ifelse(variation$term %in% names(sources), sources[variation$term],
                    paste0("between clusters, in ", variation$term))
  cat("\nVariation, as a root mean square:\n",
      paste0("  ", format(sources), "  ", format(variation$size, digits = 3), "\n"), sep = "")
}

phase_formats <- function(fit) lapply(fit$layout$schema, phase_format)

# The table starts with the covariates, and `formats` has one for each, or NULL.
print_targets <- function(table, most, formats) {
  for (j in which(lengths(formats) > 0)) table[[j]] <- format(table[[j]], formats[[j]])
  table$n_effective <- round(table$n_effective, 1)
  if (all(table$widening == 1)) table$widening <- NULL
  print(utils::head(table, most), digits = 4, row.names = FALSE)
  if (nrow(table) > most) cat("... and", nrow(table) - most, "more targets\n")
}

describe_fit <- function(fit) {
  filled <- !is.null(fit$smoother$scatter)
  unsettled <- sum(!fit$converged & fit$n_effective > 0)
  c(
    paste0("Conditional geometric median of ", fit$layout$response,
           if (length(fit$layout$schema) > 0) paste(" given", toString(names(fit$layout$schema)))),
    paste0("Data:      ", format_count(fit$tally$n), " curves of ", length(fit$layout$cells),
           " points",
           if (fit$tally$gaps) paste0(", some with gaps that are ", if (!filled) "not ", "filled"),
           if (fit$tally$n_dropped > 0) {
             paste0(" (", format_count(fit$tally$n_dropped), " row",
                    if (fit$tally$n_dropped > 1) "s", " dropped for missing values)")
           }),
    describe_dependence(fit),
    describe_smoother(fit)$lines,
    if (unsettled > 0) paste("The solver did not converge at", unsettled, "targets.")
  )
}

describe_dependence <- function(fit) {
  cluster <- fit$input$cluster
  counted <- if (!is.null(cluster)) paste0(format_count(length(unique(cluster))), " ")
  kinds <- c(cluster = paste0("within ", counted, "clusters"), time = "in time")
  if (length(fit$tally$declared) > 0) {
    paste0("Rows:      dependent ", paste(kinds[fit$tally$declared], collapse = " and "))
  }
}
