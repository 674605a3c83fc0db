# The spline smoother's record, and how it is fitted, with all its rows or without some.

# The settings:
#   control, interactions  the user's arguments
#   loss                   penalties are chosen under Huber's loss, quadratic up to `huber` typical
#                          distances. If `exact`, the coefficients then minimize the distance.
# The model:
#   basis, coefficients    its features, less the terms that faded; and a curve for each
#   faded                  those terms
#   penalties, typical     one for each common term; and the median distance of a row from its curve
#   absorbed               see new_absorbed()
#   bounds                 the floor and the cap of its curves, or NULL
#   terms, variation       see summary(); NULL in one without targets or absorbed terms
#   left_out               see choose_interactions()
#   rounds, converged      of the solver
#   n_effective            at the targets
#   scatter                that fills the gaps of its rows, or NULL
#   running                if it is to take more rows without its own: see spline-sums.R
new_spline <- function(interactions = TRUE, control = condmedian_control()) {
  others <- c("starts", "burn_in", "passes", "order", "init", "se")
  changed <- if (!missing(control)) {
    others[!mapply(identical, control[others], condmedian_control()[others])]
  }
  if (length(changed) > 0) {
    fail("{.arg {changed}} {?is/are} for a kernel, not for {.code smoother = \"spline\"}.")
  }
  structure(list(
    control = control, interactions = check_flag(interactions, "interactions"),
    loss = list(huber = 0.5, exact = TRUE), basis = NULL, coefficients = NULL, faded = NULL,
    penalties = NULL, typical = NULL, absorbed = NULL, bounds = NULL, terms = NULL,
    variation = NULL, left_out = NULL, rounds = NULL, converged = NULL, n_effective = NULL,
    scatter = NULL, running = NULL
  ), class = "condmedian_spline")
}

refit_tol <- 1e-3 # for rough fits: the curves are then within a few percent of a typical distance

rough_spline <- function(interactions) with_control(new_spline(interactions), tol = refit_tol)

# A rough spline for means, which a row beyond `huber` typical distances pulls no harder than one at
# that distance.
mean_spline <- function(huber, interactions) {
  with_fields(rough_spline(interactions), loss = list(huber = huber, exact = FALSE))
}

# The input as the core takes it for a spline. Its weights add up to the effective number of rows,
# in which copies count once.
spline_input <- function(input, ties = find_ties(input)) {
  weights <- row_weights(input) / max(row_weights(input))
  totals <- if (any(ties$equals > 1)) rowsum(weights, ties$original) else weights
  with_fields(input, weights = weights / sum(weights) * effective_count(totals))
}

# The spline with its model. The additive `basis` gains interactions: see choose_interactions().
train_spline <- function(spline, input, basis, targets = NULL, most = most_features, asked = NULL) {
  chosen <- choose_interactions(basis, input, asked, spline$interactions, most,
                                additive_residuals(input, basis))
  train_terms(with_fields(spline, left_out = chosen$left_out), input,
              with_terms(basis, chosen$common), new_absorbed(input, chosen$own), targets)
}

# The same with all its terms given. Its penalties are chosen in at most so many `rounds`.
train_terms <- function(spline, input, basis, absorbed = NULL, targets = NULL, rounds = 40) {
  features <- basis_size(basis)
  own <- nlevels(input$cluster) * sum(term_sizes(rbind(basis$terms[0, ], absorbed$terms)))
  check_memory(features * (4 * features + 24 * length(input$cells) + 2 * NROW(targets)) +
                 4 * own * length(input$cells),
               paste("A spline of", format_count(features + own), "features for",
                     format_count(length(input$cells)), "points"))
  pilot <- if (is.null(absorbed) && takes_passes(input)) pilot_spline(spline, input, basis)
  ties <- find_ties(input)
  input <- spline_input(input, ties)
  found <- run_spline(input, spline, basis, absorbed, scale_weights(input, ties), targets, pilot,
                      rounds)
  tables <- if (!is.null(targets %||% absorbed)) spline_tables(basis, absorbed, found, input)
  absorbed <- if (length(found$absorbed_penalties) > 0) {
    with_fields(absorbed, penalties = found$absorbed_penalties)
  }
  with_model(with_fields(spline, absorbed = absorbed), basis, found, tables)
}

# Equal curves share one row's weight in the median distance, so that ties do not make it zero.
scale_weights <- function(input, ties) input$weights / ties$equals

# A spline with what the core `found` among the terms of a `basis`.
with_model <- function(spline, basis, found, tables) {
  faded <- basis$terms[-found$kept, , drop = FALSE]
  basis$terms <- rbind(basis$terms[found$kept, , drop = FALSE], own_terms(basis, spline$absorbed))
  with_fields(spline, basis = basis, coefficients = found$coefficients, faded = faded,
              penalties = found$penalties, typical = found$typical, terms = tables$terms,
              variation = tables$variation, rounds = found$rounds, converged = found$converged,
              n_effective = found$n_effective * unexplained_ratio(tables$variation))
}

# A start with coefficients for all the terms of a `basis`, or NULL: the spline's own, if it has a
# model, or else a hasty fit to some rows. That leaves out interactions if they would be too many.
pilot_spline <- function(spline, input, basis) {
  if (!identical(spline$basis$margins, basis$margins)) {
    sample <- sample_input(input, max(ceiling(count_observations(input)^0.6), 1000))
    tried <- basis$terms[basis$terms[, 2] == 0 | 2 * basis_size(basis) < sample$n, , drop = FALSE]
    rough <- with_fields(rough_spline(FALSE), loss = with_fields(spline$loss, exact = FALSE))
    spline <- train_terms(rough, sample, with_fields(basis, terms = tried), rounds = 4)
  }
  if (spline$typical > 0 && !anyNA(spline$coefficients)) with_all_terms(spline, basis$terms)
}

# A spline with these `terms`, of which those that it lacked are zero, under an infinite penalty.
with_all_terms <- function(spline, terms) {
  own <- match(term_keys(terms), term_keys(spline$basis$terms))
  sizes <- term_sizes(terms)
  before <- cumsum(c(0, term_sizes(spline$basis$terms)))[own]
  coefficients <- spline$coefficients[rep(before, sizes) + sequence(sizes), , drop = FALSE]
  coefficients[rep(is.na(own), sizes), ] <- 0
  with_fields(spline, basis = with_fields(spline$basis, terms = terms), coefficients = coefficients,
              penalties = replace(spline$penalties[own], is.na(own), Inf))
}

# A fitted spline's common terms in these `columns` of x alone, as a model of those.
spline_on <- function(spline, columns) {
  basis <- common_part(spline)$basis
  kept <- which(margin_columns(basis) %in% columns)
  numbers <- array(match(term_margins(basis$terms), c(0, kept)) - 1L, c(nrow(basis$terms), 3))
  within <- !is.na(rowSums(numbers))
  margins <- lapply(basis$margins[kept], function(margin) {
    with_fields(margin, column = match(margin$column, columns))
  })
  with_fields(with_all_terms(spline, basis$terms[within, , drop = FALSE]), basis = with_fields(
    basis, margins = margins, cluster = 0,
    terms = cbind(numbers, basis$terms[, 4:6, drop = FALSE])[within, , drop = FALSE]
  ))
}

# A trained spline, solved again at its penalties with the input's gaps filled. One that has stayed
# at its start, as on a mass point, is exact already.
with_gaps_filled <- function(spline, input) {
  if (!input$gaps || spline$rounds == 0) {
    return(spline)
  }
  sample <- sample_input(input, scatter_rows(input))
  rows <- spline_input(input)
  solve_under <- function(scatter, tol) {
    found <- solve_spline(rows, with_fields(with_control(spline, tol = tol), scatter = scatter))
    spline <<- with_fields(spline, coefficients = found$coefficients, scatter = scatter,
                           converged = found$converged, rounds = spline$rounds + found$rounds)
  }
  scatter <- settled_scatter(sample, function(scatter) {
    if (!is.null(scatter)) solve_under(scatter, refit_tol^2)
    model_curves(spline, sample$x)
  })
  solve_under(scatter, spline$control$tol)
}

# The `x` and the direction_scores() of a pilot sample, under a rough fit without pairs.
additive_residuals <- function(input, basis) {
  sample <- pilot_sample(input)
  pilot <- train_spline(rough_spline(FALSE), sample, basis)
  list(x = sample$x, scores = direction_scores(sample, model_curves(pilot, sample$x), 8))
}

least_freedom <- 10

# The model that intervals are centred on. An effect that is too faint to detect may still be there,
# so every covariate's own term is in it, and free enough to follow a trend. Its penalty is at most
# the information that the rows, or a level's rows, hold on it, over its `freedom`. That has a value
# for each covariate. `input` is a spline_input().
relaxed_spline <- function(input, spline, freedom = least_freedom) {
  spline <- common_part(spline)
  basis <- spline$basis
  sizes <- margin_sizes(basis)
  faded <- setdiff(common_margins(basis), basis$terms[basis$terms[, 2] == 0, 1])
  spline <- with_all_terms(spline, rbind(basis$terms, new_terms(cbind(faded), sizes)))
  basis <- spline$basis
  freedom <- rep_len(freedom, ncol(input$x))[margin_columns(basis)]
  shares <- c(1, 1 / freedom / ifelse(kinds_of(basis) == "group", sizes, 1))[basis$terms[, 1] + 1]
  relaxed <- with_fields(with_control(spline, tol = refit_tol^2),
                         basis = with_terms(basis, own_terms(basis, spline$absorbed)))
  most <- information_left(input, relaxed) * sum(input$weights) * shares /
    (spline$typical * max(spline$loss$huber, 1))
  relaxed$penalties <- pmin(relaxed$penalties, ifelse(basis$terms[, 2] == 0, most, Inf))
  solved <- function(start) {
    with_fields(relaxed, coefficients = solve_spline(input, start)$coefficients)
  }
  # As in the first fit, Huber's loss comes first. Weiszfeld's step can't leave a start that passes
  # through rows, as one for single numbers does.
  rounded <- with_fields(relaxed, loss = with_fields(relaxed$loss, exact = FALSE))
  solved(if (relaxed$loss$exact) solved(rounded) else relaxed)
}

model_curves <- function(spline, x) {
  spline_curves(spline$basis, spline$coefficients, x, bounds = spline$bounds)
}

# For each row of `lacked`, the coefficients at a spline's penalties without the rows in those
# folds. `places` are those of the input's rows.
refit_spline <- function(input, spline, folds, lacked, places = input$x) {
  if (spline$typical == 0) {
    return(do.call(rbind, rep(list(spline$coefficients), nrow(lacked))))
  }
  solve_folds(with_fields(spline_input(input), x = places), with_control(spline, tol = refit_tol),
              folds, lacked)
}

# For each of the `rows`, the curve of the spline that lacks its folds.
held_out_spline <- function(input, spline, folds, rows = seq_len(input$n)) {
  lacked <- place_nodes(folds[rows, , drop = FALSE] + 0)
  places <- place_rows(spline$basis, input$x)
  found <- refit_spline(input, spline, folds, lacked$places, places)
  if (!identical(rows, seq_len(input$n))) places <- some_places(places, rows)
  spline_curves(spline$basis, found, places, lacked$corners[, 1], spline$bounds)
}

# Curves between some `held_out` ones and a spline's own, whose residuals have the size of the
# errors, as in Bell and McCaffrey (2002). At a leverage h, the held-out residual is too large by
# 1 / sqrt(1 - h), and these curves take 0.6 h of it away.
partly_held_out <- function(held_out, spline) {
  own <- spline$coefficients[rep_len(seq_len(nrow(spline$coefficients)), nrow(held_out$curves)), ]
  with_fields(held_out, curves = held_out$curves + 0.6 * (own - held_out$curves))
}
