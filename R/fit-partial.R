# The front end that continues a fit.

#' Continue a fit with more rows
#'
#' Takes up a recursive fit where it stopped, at the same targets and with the
#' same settings, in one pass over the new rows.
#'
#' With `keep_data = FALSE` in [condmedian_control()], the fit does not grow with the rows.
#' Otherwise it keeps the new rows too.
#'
#' The result can depend on how the rows are split into chunks. To get the result of a single call,
#' to rounding, give `at` and `bandwidth`. Also set `order = "given"` and `passes = 1` in
#' [condmedian_control()], with no `burn_in`.
#'
#' @param fit An averaged or Robbins-Monro fit, perhaps read with [readRDS()].
#'   It is left unchanged, also if the call fails or is interrupted.
#' @param y,x,weights,cluster,time The new rows, of the same types as in [condmedian()] and with the
#'   same columns as before. `weights`, `cluster` and `time` are looked up in `data` first. If the
#'   fit had `cluster` or `time`, give them again, unless `data` has the columns that the fit first
#'   took them from.
#' @param data Instead of `y` and `x`, a data frame with the variables of the
#'   fit's formula, or with its columns by name.
#' @returns A new fit.
#' @seealso [condmedian_stream()], which runs this over a file or a database.
#' @examples
#' first <- format(bikes$date, "%Y") == "2011"
#' fit <- condmedian(rentals ~ temperature, data = bikes[first, ], at = c(10, 25),
#'                   bandwidth = 2, na.action = na.pass,
#'                   control = condmedian_control(keep_data = FALSE))
#' partial_fit(fit, data = bikes[!first, ])
#' @export
partial_fit <- function(fit, y, x, data = NULL, weights = NULL, cluster = NULL, time = NULL) {
  fit <- as_current_format(fit)
  check_continuable(fit, "fit")
  if (is.null(data) && !missing(y) && (!missing(x) || length(fit$spec$schema) == 0)) {
    table <- list(y = as_chunk_curves(y, fit), x = if (!missing(x)) x, weights = weights,
                  cluster = row_argument(cluster, "cluster"), time = row_argument(time, "time"))
  } else if (!is.null(data) && missing(y) && missing(x)) {
    table <- table_from_data(data, fit, rlang::enquos(weights = weights, cluster = cluster,
                                                      time = time))
  } else {
    fail("Give either {.arg y} and {.arg x}, or {.arg data}.")
  }
  # New groups can be fitted later only from rows that are kept.
  if (!is.null(fit$input) && length(fit$spec$schema) > 0) {
    schema <- fit$spec$schema
    columns <- align_columns(as_columns(table$x, "x", names(schema)), schema, "x")
    fit <- with_spec(fit, spec_like(fit$spec, schema = add_levels(schema, columns)))
  }
  input <- later_input(table, fit)
  report_dropped(length(input$dropped), nrow(input$y), fit$layout$na_rule)
  warn_about_fit(warn_about_thin(with_progress("Fitting", continue_fit(fit, input))))
}

check_continuable <- function(fit, arg) {
  if (fit$spec$method == "spline") refuse_spline("Continued and merged fits")
  if (fit$spec$method == "static") {
    fail(c("{.arg {arg}} is static, and only a recursive fit can be continued
            or merged.", i = "Use {.code method = \"averaged\"}."))
  }
  fits <- function(state) isTRUE(nrow(state$moments) == feature_count(fit$spec))
  if (length(fit$states) != nrow(fit$spec$targets) ||
      ncol(fit$spec$targets) != length(fit$spec$smoothing$initial) ||
      !all(vapply(fit$states, fits, TRUE))) {
    fail("{.arg {arg}} is damaged: its state does not match its targets.")
  }
}

# `extras` are quosures. Those that are not NULL replace the fit's own.
table_from_data <- function(data, fit, extras) {
  if (!is.data.frame(data)) fail_type("data", "a data frame", data)
  layout <- fit$layout
  given <- Filter(Negate(is.null), lapply(extras, rlang::eval_tidy, data))
  given[] <- Map(row_argument, given, names(given), list(data))
  if (!is.null(layout$terms)) {
    own <- layout[intersect(setdiff(row_arguments, names(given)), names(layout))]
    needed <- unlist(lapply(c(list(layout$terms, layout$subset), own), all.vars))
    check_variables(data, intersect(layout$variables, needed), "data")
    return(evaluate_formula(layout$terms, data, layout$subset, c(own, given), layout$grid))
  }
  columns <- layout$columns %||% matrix_columns(data, fit)
  columns[names(given)] <- NULL
  c(select_table(data, columns), given)
}

matrix_columns <- function(data, fit) {
  layout <- fit$layout
  y <- if (layout$response %in% names(data)) layout$response else fit$layout$points
  if (is.null(y)) {
    fail("The curves of {.arg fit} have no column names to find in {.arg data},
          so give {.arg y} and {.arg x}.")
  }
  list(y = y, x = names(fit$spec$schema))
}

continue_fit <- function(fit, input) {
  spec <- fit$spec
  run <- run_of(fit)
  tally <- new_tally(input)
  if (input$n > 0) {
    spec <- next_spec(fit, input)
    run <- run_recursion(input, spec, states = fit$states, rows_before = fit$tally$rows,
                         keep_states = TRUE)
    tally$cluster_weights <- cluster_weights(input, at_row(spec, fit$tally$rows + input$n))
    if (widens(spec)) {
      spec <- spec_like(spec, widening = widest(list(spec, fit$spec)))
    }
  }
  new_condmedian(spec, run, add_tallies(fit$tally, tally), fit$layout,
                 if (!is.null(fit$input)) append_input(fit$input, input))
}
