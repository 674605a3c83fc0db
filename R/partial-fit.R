#' Continue a fit with more rows
#'
#' Takes up a recursive fit where it stopped, at the same targets and with the
#' same settings, in one pass over the new rows.
#'
#' With `at` and `bandwidth` given, and `order = "given"`, `passes = 1` and no
#' `burn_in` in [condmedian_control()], any split of the rows into chunks gives
#' the result of a single call, to rounding. With `keep_data = FALSE` the fit
#' does not grow with the rows; otherwise it keeps the new ones too.
#'
#' @param fit An averaged or Robbins-Monro fit, perhaps read with [readRDS()].
#'   It is left unchanged, also if the call fails or is interrupted.
#' @param y,x,weights The new rows, as in [condmedian()] and with the same
#'   columns as before. `weights` is looked up in `data` first.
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
partial_fit <- function(fit, y, x, data = NULL, weights = NULL) {
  fit <- as_current_format(fit)
  check_continuable(fit, "fit")
  if (is.null(data) && !missing(y) && !missing(x)) {
    table <- list(y = as_chunk_curves(y, fit), x = x, weights = weights)
  } else if (!is.null(data) && missing(y) && missing(x)) {
    table <- table_from_data(data, fit, rlang::enquo(weights))
  } else {
    fail("Give either {.arg y} and {.arg x}, or {.arg data}.")
  }
  if (!is.null(fit$data)) {
    columns <- align_columns(as_columns(table$x, "x"), fit$schema, "x")
    fit$schema <- add_levels(fit$schema, columns)
  }
  input <- later_input(table, fit)
  report_dropped(length(input$dropped), nrow(input$y), fit$na_rule)
  fit["call"] <- list(NULL)
  warn_about_fit(continue_fit(fit, input))
}

check_continuable <- function(fit, arg) {
  if (fit$method == "static") {
    fail(c("{.arg {arg}} is static, and only a recursive fit can be continued
            or merged.", i = "Use {.code method = \"averaged\"}."))
  }
  fits <- function(state) isTRUE(nrow(state$moments) == feature_count(fit))
  if (length(fit$states) != nrow(fit$targets) ||
      ncol(fit$targets) != length(fit$smoothing$initial) ||
      !all(vapply(fit$states, fits, TRUE))) {
    fail("{.arg {arg}} is damaged: its state does not match its targets.")
  }
}

# y[i, ] of a matrix is a vector, and stands for one row.
as_chunk_curves <- function(y, fit) {
  points <- length(fit$cells)
  if (is.numeric(y) && is.null(dim(y)) && points > 1 && length(y) == points) t(y) else y
}

# `weights` is a quosure, which if not NULL replaces the fit's own weights.
table_from_data <- function(data, fit, weights) {
  if (!is.data.frame(data)) fail_type("data", "a data frame", data)
  layout <- fit$layout
  weights <- rlang::eval_tidy(weights, data)
  if (!is.null(layout$terms)) {
    used <- list(layout$terms, layout$subset, weights = weights %||% layout$weights)
    check_variables(data, intersect(layout$variables, unlist(lapply(used, all.vars))), "data")
    return(evaluate_formula(layout$terms, data, layout$subset, used$weights))
  }
  columns <- layout$columns %||% matrix_columns(data, fit)
  if (!is.null(weights)) columns$weights <- NULL
  table <- select_table(data, columns)
  table$weights <- weights %||% table$weights
  table
}

matrix_columns <- function(data, fit) {
  layout <- fit$layout
  y <- if (layout$response %in% names(data)) layout$response else fit$points
  if (is.null(y)) {
    fail("The curves of {.arg fit} have no column names to find in {.arg data},
          so give {.arg y} and {.arg x}.")
  }
  list(y = y, x = names(fit$schema))
}

# Checks a further table against the model.
later_input <- function(table, model) {
  y <- as_curves(table$y)
  if (ncol(y) != length(model$cells)) {
    fail("{.arg y} has {ncol(y)} column{?s}, but the fit has
          {length(model$cells)}.")
  }
  other <- which(colnames(y) != model$points)
  if (length(other) > 0) {
    fail("{.arg y} has other columns than the fit: column {other[1]} is
          {.field {colnames(y)[other[1]]}}, not
          {.field {model$points[other[1]]}}.")
  }
  x <- encode(as_columns(table$x, "x"), model$schema, "x")
  new_input(y, x, table$weights, model$na_rule, model$weight_unit)
}

continue_fit <- function(fit, input) {
  run <- fit[c("converged", "n_effective", "states")]
  run$average <- run$iterate <- fit$coefficients
  if (input$n > 0) {
    # The state is carried in the same working units as the rows.
    if (fit$magnitude == 0) fit$magnitude <- input$magnitude
    input$magnitude <- fit$magnitude
    run <- run_recursion(input, fit, fit$targets, states = fit$states,
                         keep_states = TRUE)
  }
  seen <- list(
    rows = input$n, n = count_observations(input), gaps = input$gaps,
    n_dropped = length(input$dropped),
    ranges = if (count_observations(input) > 0) covariate_ranges(weighted_x(input))
  )
  new_condmedian(add_seen(fit, seen), run,
                 if (!is.null(fit$data)) append_input(fit$data, input))
}

# Adds what another model, or a chunk, has seen to this one's totals.
add_seen <- function(model, seen) {
  for (name in c("rows", "n", "n_dropped")) {
    model[[name]] <- model[[name]] + seen[[name]]
  }
  model$gaps <- model$gaps || seen$gaps
  model$ranges <- covariate_ranges(rbind(model$ranges, seen$ranges))
  model
}

append_input <- function(old, new) {
  offset <- nrow(old$y)
  weights_of <- function(input) input$weights %||% rep(1, input$n)
  if (!is.null(old$weights) || !is.null(new$weights)) {
    old$weights <- c(weights_of(old), weights_of(new))
  }
  if (!is.null(old$origin)) old$origin <- c(old$origin, max(old$origin) + seq_len(nrow(new$y)))
  if (!is.null(old$row_names)) old$row_names <- c(old$row_names, character(nrow(new$y)))
  old$y <- rbind(old$y, as.matrix(new$y))
  old$x <- rbind(old$x, new$x)
  old$dropped <- c(old$dropped, offset + new$dropped)
  if (length(old$dropped) > 0) old$rows <- seq_len(nrow(old$y))[-old$dropped]
  old$gaps <- old$gaps || new$gaps
  old$n <- old$n + new$n
  old
}
