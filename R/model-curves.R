# The curves that a fit gives: at any covariate values, and for its own rows.

# A curve for each row of `targets`, which may repeat or be missing.
curves_at <- function(fit, targets) {
  check_curve_memory(nrow(targets), fit$layout$cells, "`newdata`")
  keys <- row_keys(targets)
  new <- !duplicated(keys) & !keys %in% row_keys(fit$targets) & rowSums(is.na(targets)) == 0
  curves <- if (any(new)) predict_curves(fit, targets[new, , drop = FALSE])
  known <- match(keys, c(row_keys(fit$targets), keys[new]))
  name_curves(rbind(fit$coefficients, curves)[known, , drop = FALSE], targets, fit$layout)
}

fitted_curves <- function(fit, purpose) {
  input <- kept_input(fit, purpose)
  check_curve_memory(input$n, input$cells, purpose)
  curves <- expand_curves(row_curves(fit), input$threads)
  dimnames(curves) <- list(NULL, fit$layout$points)
  curves
}

# A matrix with a row for each row in use, padded and named as lm() would.
by_data_row <- function(values, fit) {
  input <- fit$input
  values <- stats::naresid(fit$na.action, values)
  rows <- if (nrow(values) > input$n) seq_len(nrow(values)) else rows_in_use(input)
  `rownames<-`(values, frame_labels(input, rows))
}

one_target <- function(at, fit) {
  target <- encode_newdata(at, fit$layout, "at")
  if (nrow(target) != 1) {
    fail(c("{.arg at} must be one covariate value, but it has {nrow(target)}.",
           i = if (identical(at, fit$at)) "By default it is all of the fit's targets."))
  }
  if (anyNA(target)) fail("{.arg at} must be one covariate value, not NA.")
  target
}

check_curve_memory <- function(count, cells, request) {
  check_memory(3 * count * length(cells),
               paste(request, "for", format_count(count), "curves of", length(cells), "points"))
}

warn_about_solution <- function(curves, converged, control) {
  if (!all(converged)) {
    caution(c(
      "The solver did not converge in {control$max_iter}
       iteration{?s}, for {sum(!converged)} of {length(converged)} curve{?s}.",
      i = "Raise {.arg max_iter} or {.arg tol} in {.fn condmedian_control}."
    ))
  }
  if (anyNA(curves)) {
    caution("{sum(is.na(curves))} point{?s} {?is/are} NA, because no nearby curve
             of {.arg y} observes {?it/them}.")
  }
}
