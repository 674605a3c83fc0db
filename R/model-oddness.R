# Scores how odd curves are, by the most unusual of seven measures of their scaled residuals. The
# method is described in ?outliers.

odd_score <- 2.65 # about one in a hundred Gaussian curves score more

# What is needed to score curves against a fit, and the `own` scores of its rows.
oddness_reference <- function(fit, purpose) {
  from_spread(fit, purpose, "oddness", function(rows, residuals, spread) {
    x <- rows$input$x
    found <- measure_departures(residuals(), scales_at(spread, x, rows$folds), fit$spec$cells,
                                spread$rests)
    logs <- odd_logs(found, spread$points)
    least <- least_deviations(fit$input, rows, spread)[colnames(logs)]
    # A tied curve says only how long runs may be.
    telling <- logs
    telling[rows$varied == 0, colnames(logs) != "run"] <- NA
    # Outliers widen the deviations, and so would hide each other.
    usual <- TRUE
    for (round in 1:3) {
      norms <- fit_norms(rows, telling, rows$input$weights * usual, least)
      excess <- standardized(logs, norms, x)
      tails <- upper_tails(excess, rows$varied * usual)
      scores <- measure_scores(found, excess, tails)
      usual <- (largest(scores) <= odd_score) %in% TRUE
    }
    own <- judge(found, scores)
    list(norms = norms, tails = tails, own = own, ranks = ranked(own$score, rows$input$weights))
  })
}

# Logarithms, so that heavy tails are not all called odd. The level is one number and often near
# zero, where a logarithm would spread it too widely.
#
# With gaps the measures vary more, at most as those of white noise do, and are lowered to match.
odd_logs <- function(found, points) {
  share <- found[, "observed"] / points
  sizes <- found[, c("size", "centred", "roughness", "swing", "jump"), drop = FALSE]
  log(cbind(level = found[, "level"] * sqrt(share) + 1 / 3, sizes * share^(1 / 4) + least_measure,
            run = found[, "run"]))
}

# Rounding makes a measure take few values, and one value more must not be odd. That holds most for
# the largest step, and less for a mean over many points. Runs are often all of length 1, and it
# then takes four equal readings to be odd.
least_deviations <- function(input, rows, spread) {
  readings <- rle(sort(c(input_curves(sample_input(input, max(1e4 %/% spread$points, 10))))))
  resolution <- stats::median(diff(readings$values)[readings$lengths[-1] > 1])
  coarseness <- min(resolution / weighted_quantile(spread$farthest, rows$varied, 0.5), 1) / 2
  means <- rlang::rep_named(c("level", "size", "centred", "roughness", "swing"),
                            coarseness / sqrt(spread$points))
  pmax(c(means, jump = coarseness, run = 0.5), least_deviation, na.rm = TRUE)
}

# The median of each column, and the deviation that its upper side suggests, if that is more than
# the 1 that it was standardized to. Few rows leave a deviation unsure, which widens it as in
# Student's t.
upper_tails <- function(excess, weights) {
  ends <- apply(excess, 2, weighted_quantile, weights, c(0.5, 0.8))
  sd <- pmax((ends[2, ] - ends[1, ]) / stats::qnorm(0.8), 1)
  list(centre = ends[1, ], sd = sd * (1 + 6 / effective_count(weights)))
}

# A curve that never repeats a reading has no run to score.
measure_scores <- function(found, excess, tails) {
  scores <- lapply(rlang::set_names(seq_len(ncol(excess)), colnames(excess)), function(j) {
    (excess[, j] - tails$centre[[j]]) / tails$sd[[j]]
  })
  scores$run[which(found[, "run"] == 1)] <- NA
  scores
}

# In each row of a matrix, or of a list of columns.
largest <- function(columns) {
  if (is.matrix(columns)) columns <- asplit(columns, 2)
  c(do.call(pmax.int, c(unname(columns), na.rm = TRUE)))
}

# The `score` and the `kind` of each row.
judge <- function(found, scores) {
  score <- largest(scores)
  # White noise holds its squares in a third of its points, and has a peak of under 4 times its
  # size.
  spike <- pmax.int(found[, "breadth"], 1) < 1 + (found[, "observed"] - 1) / 8 |
    (found[, "peak"] > 4.5 * found[, "size"] & scores$jump >= score)
  # Most of a residual may be a shift, and yet an ordinary one.
  shifted <- found[, "level"] >= found[, "centred"] & scores$level > pmin.int(score / 2, 2)
  kind <- rep("shape", length(score))
  kind[which(shifted)] <- "magnitude"
  kind[which(spike)] <- "spike"
  kind[which(scores$run > odd_score | found[, "flat"] > 3)] <- "shape"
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
  excess <- standardized(odd_logs(found, reference$points), reference$norms, x)
  scores <- measure_scores(found, excess, reference$tails)
  Map(replace, judged, list(input$rows %||% seq_len(input$n)), judge(found, scores))
}
