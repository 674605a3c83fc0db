# The bridge to the spline's features, its solver and its errors.

margin_kinds <- c("line", "cycle", "group")

kinds_of <- function(basis) vapply(basis$margins, `[[`, "", "kind")

margin_sizes <- function(basis) lengths(lapply(basis$margins, `[[`, "means"))

term_sizes <- function(terms) as.double(terms[, 4]) * terms[, 5] * terms[, 6]

# The argument of a margin's features: a number's first cosine, a cycle's angle, and for a level its
# position among those that had rows, or NA.
margin_places <- function(margin, x) {
  switch(margin$kind,
    line = cpp_line_places(x, margin),
    cycle = 2 * pi * x[, margin$column] / margin$period,
    group = as.double(match(x[, margin$column], margin$levels))
  )
}

# The places of the rows of x, which then stand for it under any basis with the same margins. A row
# is `known` unless it has a level that those lack.
place_rows <- function(basis, x) {
  if (!is.null(attr(x, "known"))) {
    return(x)
  }
  places <- vapply(basis$margins, margin_places, numeric(nrow(x)), x)
  dim(places) <- c(nrow(x), length(basis$margins))
  known <- if (anyNA(places)) stats::complete.cases(places) else rep(TRUE, nrow(x))
  if (!all(known)) places[is.na(places)] <- 1
  attr(places, "known") <- known
  places
}

some_places <- function(places, rows) {
  `attr<-`(places[rows, , drop = FALSE], "known", attr(places, "known")[rows])
}

core_basis <- function(basis, x) {
  places <- place_rows(basis, x)
  list(kinds = match(kinds_of(basis), margin_kinds), means = lapply(basis$margins, `[[`, "means"),
       terms = basis$terms, places = places, known = attr(places, "known"))
}

# More are merged with their neighbours. That bounds the cost, and a drift is slower anyway.
most_drift_times <- 1000

# The node of the drift that each time belongs to.
drift_times <- function(time) {
  ranks <- rank_times(time)
  cut_times(ranks, min(max(ranks), most_drift_times))
}

# A fitted spline without its clusters' own terms, which come last.
common_part <- function(spline) {
  terms <- spline$basis$terms[seq_along(spline$penalties), , drop = FALSE]
  with_fields(spline, basis = with_fields(spline$basis, terms = terms),
              coefficients = spline$coefficients[seq_len(sum(term_sizes(terms))), , drop = FALSE])
}

# As core_basis(), for a basis of common terms, with what the core needs for the `absorbed` ones.
# The clusters are those of the basis's margin, if it has one, and then the core `shows` their
# coefficients. Targets have no `cluster` or `time`.
absorbing_basis <- function(basis, absorbed, x, cluster = NULL, time = NULL) {
  core <- core_basis(basis, x)
  shows <- basis$cluster > 0
  c(core, list(
    own = absorbed$terms %||% basis$terms[0, , drop = FALSE], shows = shows,
    clusters = if (shows) as.integer(core$places[, basis$cluster]) else cluster,
    count = if (shows) margin_sizes(basis)[basis$cluster] else max(nlevels(cluster), 1),
    times = if (isTRUE(absorbed$drift) && !is.null(time)) drift_times(time)
  ))
}

# The curves of the rows of x, in compact form. `coefficients` may have those of several models, one
# below the other, among which each row has one of the `choices`. They stay within any `bounds`.
spline_curves <- function(basis, coefficients, x, choices = 1L, bounds = NULL) {
  basis <- core_basis(basis, x)
  choices <- choices * basis$known
  list(curves = coefficients, basis = basis, choices = if (any(choices != 1)) choices,
       bounds = bounds)
}

all_features <- function(basis, x) cpp_spline_features(core_basis(basis, x), core_input(list()))

# Sums count each row at every point, which is too far wrong where gaps are many.
takes_passes <- function(input) {
  is_large(input) && (!input$gaps || max(missing_shares(input)) < most_missing / 2)
}

# See Spline in the core. `kept` has the numbers of the terms that did not fade, and `n_effective`
# is at the `targets`, if there are any. A `pilot` has coefficients for all the terms.
run_spline <- function(input, spline, basis, absorbed, scale_weights, targets, pilot, rounds) {
  rows <- absorbing_basis(basis, absorbed, input$x, input$cluster, input$time)
  effort <- c(spline$control, strict = is_strict(spline$control), rounds = rounds)
  cpp_spline(core_input(input), rows, spline$loss, scale_weights, effort,
             if (!is.null(targets)) absorbing_basis(basis, absorbed, targets), pilot)
}

# The `model` of a fitted spline's common terms, with zeros at its `unseen` points, and the core's
# `basis` for it at an input's rows.
core_spline <- function(input, spline) {
  model <- common_part(spline)
  unseen <- is.na(model$coefficients[1, ])
  model$coefficients[1, unseen] <- 0
  list(model = model, unseen = unseen,
       basis = absorbing_basis(model$basis, spline$absorbed, input$x, input$cluster, input$time))
}

# For each common term, the share of its information that any absorbed terms leave.
information_left <- function(input, spline) {
  if (is.null(spline$absorbed)) {
    return(1)
  }
  start <- core_spline(input, spline)
  cpp_spline_terms(core_input(input), start$basis, start$model, FALSE)
}

# Each one's degrees of freedom.
term_df <- function(input, spline) {
  start <- core_spline(input, spline)
  cpp_spline_terms(core_input(input), start$basis, start$model, TRUE)
}

# The `coefficients` at a spline's own penalties, the `rounds` that they took, and whether those
# `converged`.
solve_spline <- function(input, spline) {
  if (spline$typical == 0) {
    return(list(coefficients = spline$coefficients))
  }
  start <- core_spline(input, spline)
  found <- cpp_spline_again(core_input(input, scatter = spline$scatter), start$basis, start$model,
                            spline$control)
  found$coefficients[1, start$unseen] <- NA
  found
}

# For each row of `lacked`, those coefficients without the rows in those `folds`, one below another.
solve_folds <- function(input, spline, folds, lacked) {
  start <- core_spline(input, spline)
  storage.mode(folds) <- "integer"
  found <- cpp_spline_folds(core_input(input, scatter = spline$scatter, folds = folds), start$basis,
                            start$model, spline$control, lacked, takes_passes(input))
  do.call(rbind, lapply(found, function(one) `[<-`(one, 1, start$unseen, NA)))
}

# These three take a `guide` (spline-sums.R). See spline_bindings.cpp.
measure_sums <- function(input, guide, scale_weights) {
  cpp_spline_sums(core_input(input, scatter = guide$scatter),
                  absorbing_basis(guide$basis, NULL, input$x), guide, scale_weights)
}

more_sums <- function(input, guide, earlier, pilot, control) {
  cpp_spline_more(core_input(input, scatter = guide$scatter),
                  absorbing_basis(guide$basis, NULL, input$x), guide, earlier, pilot, control)
}

solve_sums <- function(input, guide, all, own, penalties, targets) {
  cpp_spline_from_sums(core_input(with_fields(input, weights = numeric())),
                       absorbing_basis(guide$basis, NULL, targets), guide, all, own, penalties)
}

# The errors of errors_of(), from the rows' `held_out` curves under the common terms. They are
# `given` the clusters, or take those as a sample. `curves` are the spline's own for the
# `combinations`.
spline_data_errors <- function(input, spline, held_out, blocks, given, combinations, curves,
                               corrected, request) {
  core <- core_spline(input, spline)
  if (given) input <- with_fields(input, cluster = NULL)
  cpp_spline_errors(residual_input(input, held_out, scatter_for_errors(spline, input), blocks),
                    core$basis, core$model, held_out,
                    absorbing_basis(core$model$basis, spline$absorbed, combinations$targets),
                    combinations, curves, reading_resolution(input), corrected, request)
}
