# The smoother of a fit that has its data. Methods ask it, and never which smoother it is.
#
# A smoother is a list of functions of the fit:
#   curves(fit, targets)        a curve at each of these distinct covariate values
#   fitted(fit, x = NULL)       a curve for each row of the data, or of `x`
#   held_out(fit, folds, rows)  for each of the `rows`, the curve of a fit that lacks its folds
#   fold_count(fit)             how many folds of independent rows it can afford
#   typical(fit, values, folds) the held-out conditional median of a value for each row
#   directions(fit, sample)     the unit residuals of a pilot sample, for the checks of dependence
#   errors(fit, targets, blocks, corrected, request)  from the rows' influences: see model-errors.R
#   local(fit, targets, degree) the `input` and exact `spec` whose windows hold the curves there,
#                               and the `source` of its rows among the fit's, which are `size`
#   keeping(fit, columns)       enough of a fit with only these covariates to hold rows out
#   describe(fit)               lines for print()
#   units(fit)                  for each covariate, a difference that matters; 0 for a group
# fitted() and held_out() give their curves in a compact form, which the bridge takes as `fitted`.

smoother_of <- function(fit) {
  if (fit$spec$method == "spline") spline_smoother() else kernel_smoother()
}

# The input and the specification of a fit, with some of its covariates and one target.
with_columns <- function(fit, columns, ...) {
  input <- input_like(fit$input, x = fit$input$x[, columns, drop = FALSE])
  spec <- spec_like(with_control(fit$spec, init = NULL), schema = fit$spec$schema[columns],
                    targets = input$x[1, , drop = FALSE], widening = no_widening, ...)
  list(input = input, spec = spec)
}

check_curve_memory <- function(rows, fit, request) {
  points <- length(fit$spec$cells)
  check_memory(3 * rows * points, paste(request, "for", format_count(rows),
                                        "curves of", points, "points"))
}

# A curve for each row of `targets`, which may repeat or be missing.
curves_at <- function(fit, targets) {
  check_curve_memory(nrow(targets), fit, "`newdata`")
  keys <- row_keys(targets)
  new <- !duplicated(keys) & !keys %in% row_keys(fit$spec$targets) &
    rowSums(is.na(targets)) == 0
  curves <- if (any(new)) smoother_of(fit)$curves(fit, targets[new, , drop = FALSE])
  known <- match(keys, c(row_keys(fit$spec$targets), keys[new]))
  name_curves(rbind(fit$coefficients, curves)[known, , drop = FALSE], targets, fit$spec$schema,
              fit$layout)
}

fitted_curves <- function(fit, purpose) {
  input <- kept_input(fit, purpose)
  check_curve_memory(input$n, fit, purpose)
  curves <- expand_curves(smoother_of(fit)$fitted(fit), fit$spec)
  dimnames(curves) <- list(row_labels(input), fit$layout$points)
  curves
}

# The rows that count at one of the targets of a smoother's local(): their `input` and the `spec`
# of that target, and the `weights` there of all the fit's rows.
local_rows <- function(local, target, purpose) {
  spec <- some_targets(local$spec, target)
  window <- window_rows(local$input, spec)[[1]]
  check_memory(2 * length(window$rows) * length(spec$cells), purpose)
  weights <- replace(numeric(local$size), local$source[window$rows], window$weights)
  list(input = subset_input(local$input, window$rows), spec = spec,
       weights = weights * local$input$weight_unit)
}

# The same at a target that the user named, which must have some.
rows_at <- function(fit, target, degree, purpose) {
  kept_input(fit, purpose)
  found <- local_rows(smoother_of(fit)$local(fit, target, degree), 1, purpose)
  if (found$input$n == 0) {
    fail("No row is within the kernel's reach of {.arg at}: {.val {label_values(target,
          fit$spec$schema)}}.")
  }
  found
}
