# The bridge to the spline's features, its solver and its errors.

margin_kinds <- c("line", "cycle", "group")

kinds_of <- function(basis) vapply(basis$margins, `[[`, "", "kind")

# An inverse hyperbolic sine: nearly linear where most values are, and logarithmic beyond, so that a
# few far values do not take the resolution from the rest.
compress <- function(values, margin) asinh((values - margin$centre) / margin$iqr / 2)

# How far along a line's padded range these values lie, from 0 to 1 within it.
along_line <- function(values, margin) {
  (compress(values, margin) - margin$ends[1]) / diff(margin$ends)
}

# The argument of a margin's features: an angle for a number, and for a level its position among
# those that had rows, or NA.
margin_places <- function(margin, x) {
  values <- x[, margin$column]
  switch(margin$kind,
    line = pi * pmin.int(pmax.int(along_line(values, margin), 0), 1),
    cycle = 2 * pi * values / margin$period,
    group = as.double(match(values, margin$levels))
  )
}

# A row is `known` unless it has a level that the basis lacks.
core_basis <- function(basis, x) {
  places <- vapply(basis$margins, margin_places, numeric(nrow(x)), x)
  dim(places) <- c(nrow(x), length(basis$margins))
  known <- if (anyNA(places)) stats::complete.cases(places) else rep(TRUE, nrow(x))
  if (!all(known)) places[is.na(places)] <- 1
  list(kinds = match(kinds_of(basis), margin_kinds), means = lapply(basis$margins, `[[`, "means"),
       terms = basis$terms, places = places, known = known)
}

# The curves of the rows of x, in compact form. `coefficients` may have those of several models, one
# below the other, among which each row has one of the `choices`.
spline_curves <- function(basis, coefficients, x, choices = 1L) {
  basis <- core_basis(basis, x)
  choices <- choices * basis$known
  list(curves = coefficients, basis = basis, choices = if (any(choices != 1)) choices)
}

all_features <- function(basis, x) cpp_spline_features(core_basis(basis, x))

# See Spline in the core. `kept` has the numbers of the terms that did not fade, and `n_effective`
# is at the `targets`, if there are any. In blocks as short as the folds', slow noise would pass for
# a trend.
run_spline <- function(input, spline, basis, scale_weights, targets) {
  cpp_spline(core_input(input, blocks = short_blocks(input$time, sqrt)), core_basis(basis, input$x),
             spline$loss, scale_weights, spline$control,
             if (!is.null(targets)) core_basis(basis, targets))
}

# For k up to `count`, the coefficients at a spline's own penalties, with the rows' weights times
# `factors(k)`.
rerun_spline <- function(input, spline, count = 1, factors = function(k) 1) {
  basis <- core_basis(spline$basis, input$x)
  unseen <- is.na(spline$coefficients)
  start <- with_fields(spline, coefficients = replace(spline$coefficients, unseen, 0))
  lapply(seq_len(count), function(k) {
    part <- with_fields(input, weights = input$weights * factors(k), cluster = NULL)
    if (sum(part$weights) == 0) return(NA * spline$coefficients)
    if (spline$typical == 0) return(spline$coefficients)
    replace(cpp_spline_again(core_input(part), basis, start, spline$control), unseen, NA)
  })
}

# The errors of errors_at(), from the rows' `held_out` curves.
spline_data_errors <- function(input, spline, held_out, blocks, targets, corrected, request) {
  cpp_spline_errors(residual_input(input, held_out, blocks), core_basis(spline$basis, input$x),
                    spline, held_out, core_basis(spline$basis, targets), corrected, request)
}
