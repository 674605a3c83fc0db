# The *scatter*: how the points of a residual move together (scatter.h in the core). It fills gaps.

# For each point, the size of its `noise`; and in units of that, its `loadings` on each factor and
# their variances, the `doubts`.
new_scatter <- function(noise, loadings = matrix(0, length(noise)), doubts = 0 * loadings) {
  list(noise = noise, loadings = loadings, doubts = doubts)
}

fit_factors <- 8 # one cache line: each step of a solver pays for them

most_missing <- 2 / 3 # beyond this share, a point rests on few of the rows

# The share of some of an input's rows that lack each point.
missing_shares <- function(input) {
  sample <- sample_input(input, max(5e4 %/% length(input$cells), 100))
  colMeans(is.na(sample$y[rows_in_use(sample), sample$columns %||% TRUE, drop = FALSE]))
}

# How many of its rows to find a scatter from: enough for so many `readings`, within limits.
scatter_rows <- function(input, readings = 1.5e5, most = 2000) {
  seen <- if (input$gaps) 1 - mean(missing_shares(input)) else 1
  floor(min(max(readings / length(input$cells), 100) / seen, most))
}

# The scatter of a `sample` of rows about the fit that it gives. `curves_under(scatter)` has their
# curves. The more is missing, the more the two depend on each other. A fit without a scatter can
# then be biased in ways that take dozens of rounds to undo, so the first is that about one curve.
settled_scatter <- function(sample, curves_under) {
  about <- function(curves, start = NULL) {
    find_scatter(new_residuals(sample, curves), fit_factors, start = start)
  }
  rounds <- round(4 * stats::quantile(missing_shares(sample), 0.95, names = FALSE))
  if (rounds == 0) {
    return(about(curves_under(NULL)))
  }
  medians <- apply(input_curves(sample), 2, stats::median, na.rm = TRUE)
  scatter <- about(same_curve(medians, sample$n))
  for (round in seq_len(rounds)) scatter <- about(curves_under(scatter), if (round > 1) scatter)
  scatter
}

# The scatter for standard errors, if an input has gaps. Where a smoother has none, points that do
# not move together stand for the rescaled distance.
scatter_for_errors <- function(smoother, input) {
  tiny <- 1e-12 * (input$magnitude + (input$magnitude == 0))
  if (input$gaps) smoother$scatter %||% new_scatter(tiny / sqrt(input$cells))
}

# A fit in whose rows each gap holds a draw, so that they spread as whole curves would.
with_gaps_drawn <- function(fit, purpose) {
  input <- kept_input(fit, purpose)
  if (!input$gaps) {
    return(fit)
  }
  check_curve_memory(input$n, input$cells, purpose)
  drawn <- drawn_input(input, quietly(row_curves(fit, input$x)))
  with_fields(fit, input = drawn, smoother = with_fields(fit$smoother, scatter = NULL),
              key = if (!is.null(fit$key)) paste(fit$key, "drawn"))
}

# The same for an input and its `fitted` curves.
drawn_input <- function(input, fitted) {
  rows <- spaced_rows(row_weights(input), scatter_rows(input))
  scatter <- find_scatter(new_residuals(subset_input(input, rows), some_curves(fitted, rows)),
                          fit_factors)
  y <- fill_residuals(new_residuals(input, fitted), scatter, "drawn")
  with_fields(input, y = y, rows = NULL, gaps = anyNA(y))
}

note_sparse_curves <- function(input) {
  share <- if (input$gaps) mean(missing_shares(input)) else 0
  if (share > most_missing) {
    note(c("About {round(100 * share)}% of the points are missing, so each rests on few curves.",
           i = "A table with a row for each reading is also smoothed along the curve:
                {.code condmedian(reading ~ point + ..., long, cluster = id,
                smoother = \"spline\")}."))
  }
}
