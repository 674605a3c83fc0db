# Scores how odd curves are, by the most unusual of seven measures of their scaled residuals. The
# method is described in ?outliers.

odd_score <- 2.65 # one or two in a hundred Gaussian curves score more

# What is needed to score curves against a fit, and the `own` scores of its rows.
oddness_reference <- function(fit, purpose) {
  from_spread(fit, purpose, "oddness", function(rows, residuals, spread) {
    x <- rows$input$x
    found <- measure_departures(residuals(), scales_at(spread, x, rows$folds), fit$spec$cells,
                                spread$rests)
    logs <- odd_logs(found)
    # Runs are mostly all of length 1. It then takes four equal readings to be odd.
    least <- ifelse(colnames(logs) == "run", 0.5, least_deviation)
    observed <- weighted_quantile(found[, "observed"], rows$input$weights, 0.5)
    # Outliers widen the deviations, and so would hide each other.
    weights <- rows$shared
    for (round in 1:3) {
      norms <- fit_norms(rows, logs, weights, least)
      excess <- standardized(logs, norms, x)
      tails <- c(upper_tails(excess, weights), observed = observed)
      scores <- measure_scores(found, excess, tails)
      weights <- rows$shared * (largest(scores) <= odd_score) %in% TRUE
    }
    own <- judge(found, scores)
    list(norms = norms, tails = tails, own = own, ranks = ranked(own$score, rows$input$weights))
  })
}

# Logarithms, so that heavy tails are not all called odd. The level is one number and often near
# zero, where a logarithm would spread it too widely.
odd_logs <- function(found) {
  sizes <- c("size", "centred", "roughness", "swing", "jump", "run")
  log(cbind(found[, "level", drop = FALSE] + 1 / 3, found[, sizes, drop = FALSE] + least_measure))
}

# The median of each column, and the deviation that its upper side suggests, if that is more than the
# 1 that it was standardized to. Few rows leave a deviation unsure, which widens it as in Student's t.
upper_tails <- function(excess, weights) {
  ends <- apply(excess, 2, weighted_quantile, weights, c(0.5, 0.8))
  sd <- pmax((ends[2, ] - ends[1, ]) / stats::qnorm(0.8), 1)
  list(centre = ends[1, ], sd = sd * (1 + 6 / effective_count(weights)))
}

# The measures of a curve with fewer points than usual vary more, at most as those of white noise do.
measure_scores <- function(found, excess, tails) {
  t((t(excess) - tails$centre) / tails$sd) * sqrt(pmin(found[, "observed"] / tails$observed, 1))
}

largest <- function(columns) {
  do.call(pmax, c(lapply(seq_len(ncol(columns)), function(j) columns[, j]), na.rm = TRUE))
}

# The `score` and the `kind` of each row.
judge <- function(found, scores) {
  score <- unname(largest(scores))
  # White noise holds its squares in a third of its points, and has a peak of under 4 times its size.
  spike <- found[, "breadth"] < 1 + (found[, "observed"] - 1) / 8 |
    (found[, "peak"] > 4.5 * found[, "size"] & scores[, "jump"] >= score)
  # Most of a residual may be a shift, and yet an ordinary one.
  shifted <- found[, "level"] >= found[, "centred"] & scores[, "level"] > pmin(score / 2, 2)
  kind <- rep("shape", length(score))
  kind[which(shifted)] <- "magnitude"
  kind[which(spike)] <- "spike"
  kind[which(scores[, "run"] > odd_score)] <- "shape"
  list(score = score, kind = replace(kind, is.na(score), NA))
}

# The same for new curves `y` at the covariates `x`.
judge_new <- function(fit, reference, y, x) {
  input <- new_input(y, x, NULL, "na.pass", like = fit$tally, threads = fit$spec$control$threads)
  judged <- list(score = rep(NA_real_, nrow(x)), kind = rep(NA_character_, nrow(x)))
  if (input$n == 0) {
    return(judged)
  }
  x <- in_classes(input$x, reference$classes)
  residuals <- some_residuals(input, fit$spec, smoother_of(fit)$fitted(fit, input$x))
  found <- measure_departures(residuals, scales_at(reference, x), fit$spec$cells, reference$rests)
  scores <- measure_scores(found, standardized(odd_logs(found), reference$norms, x),
                           reference$tails)
  Map(replace, judged, list(input$rows %||% seq_len(input$n)), judge(found, scores))
}
