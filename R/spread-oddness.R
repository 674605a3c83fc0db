# Scores how odd curves are, by the most unusual of seven measures of their scaled residuals. The
# method is described in ?outliers.

odd_score <- 2.65 # about one in a hundred Gaussian curves score more

# The *reference* is all that scores curves against a fit:
#   scales, classes, rests, bounds  of its spread
#   norms, tails            that standardize the measures
#   own                     what judge() finds for its rows
#   ranks                   those scores, sorted, for p-values
#   scatter                 if it has been found for other processes
oddness_reference <- function(fit, purpose) {
  spread <- spread_of(fit, purpose)
  found <- remembered(fit, "oddness", with_progress("Measuring the spread", {
    calibrate_scores(fit, spread)
  }))
  if (sum(found$ranks$weights) < fewest_rows / 2) {
    caution("A few rows have most of the {.arg weights}, so the scores mean little.")
  }
  c(spread[c("scales", "classes", "rests", "bounds")], found, list(scatter = NULL))
}

calibrating_rows <- 20000 # at most: a 1% tail then moves by a tenth of itself

# The usual measures are those of whole curves, for which gaps are drawn. But a curve is scored with
# its gaps as expected, so that only what was seen can make it odd.
calibrate_scores <- function(fit, spread) {
  input <- fit$input
  measure_of <- function(rows) {
    own <- held_out_rows(fit, rows)
    departures_of(own$residuals, own$scales, input$cells, spread$rests, scatter_of(fit))
  }
  rows <- seq_len(input$n)
  if (input$n > calibrating_rows) rows <- spaced_rows(spread$design$input$weights, calibrating_rows)
  measure <- measure_of(rows)
  usual <- usual_measures(measure("drawn"), spread, design_rows(spread$design, rows),
                          least_deviations(input, spread))
  own <- by_block(input$n, calibrating_rows, function(block) {
    measures <- (if (identical(block, rows)) measure else measure_of(block))("expected")
    judge(measures, some_places(spread$design$places, block), usual, spread)
  })
  c(usual, list(own = own, ranks = ranked(own$score, spread$design$input$weights)))
}

# The `norms` and the `tails` of the measures of a design's rows.
usual_measures <- function(measures, spread, design, least) {
  logs <- odd_logs(measures, spread)
  # A tied curve says only how long runs may be.
  informative <- logs
  informative[design$untied == 0, colnames(logs) != "run"] <- NA
  # Outliers widen the deviations, and so would mask each other.
  usual <- TRUE
  for (round in 1:3) {
    norms <- fit_norms(design, informative, design$input$weights * usual, least[colnames(logs)])
    excess <- standardized(logs, norms, design$places)
    tails <- upper_tails(excess, design$untied * usual)
    before <- usual
    usual <- (row_maxima(measure_scores(measures, excess, tails)) <= odd_score) %in% TRUE
    if (all(usual == before)) break
  }
  list(norms = norms, tails = tails)
}

# Joins the lists of columns that `work` gives for blocks of `size` of the rows up to `count`.
# Their temporaries stay in the cache.
by_block <- function(count, size, work) {
  parts <- lapply(seq(1L, count, by = size), function(first) {
    work(first:min(first + size - 1, count))
  })
  do.call(Map, c(c, parts))
}

# The table of outliers(): for the fit's rows in use, or for `new` ones from new_curves().
verdicts <- function(fit, reference, new = NULL, cutoff = odd_score) {
  judged <- if (is.null(new)) reference$own else judge_new(fit, reference, new$y, new$x)
  # A new curve counts itself, as in conformal prediction.
  extra <- !is.null(new)
  p_value <- (weight_above(reference$ranks, judged$score) + extra) /
    (sum(reference$ranks$weights) + extra)
  list2DF(c(judged[1:2], list(outlier = judged$score > cutoff, p.value = p_value),
            with_fields(judged[-(1:2)], worst = point_places(fit$layout)[judged$worst])))
}

# As judge(), for new curves `y` at the covariates `x`.
judge_new <- function(fit, reference, y, x) {
  input <- new_input(y, x, fit$layout$schema, fit$layout$cells, threads = threads_of(fit))
  input <- checked_input(input, "na.pass", fit$tally)
  judged <- lapply(list(score = 0, kind = "", size = 0, worst = 0, worst_size = 0, frozen = NA,
                        dead = NA), `[`, rep(NA_integer_, nrow(x)))
  if (input$n == 0) {
    return(judged)
  }
  x <- in_classes(input$x, reference$classes)
  measures <- departures_of(new_residuals(input, row_curves(fit, input$x)),
                            scales_at(reference$scales, x), input$cells, reference$rests,
                            reference$scatter %||% scatter_of(fit))("expected")
  Map(replace, judged, list(rows_in_use(input)), judge(measures, x, reference, reference))
}

size_measures <- c("size", "centred", "roughness", "swing", "jump")

# A function that gives the measures of some residuals, with their gaps filled in one `kind` of way.
# Runs and spikes are those of the readings alone. Without gaps, the `scatter` is never evaluated.
departures_of <- function(residuals, scales, cells, rests, scatter) {
  seen <- measure_departures(residuals, scales, cells, rests)
  function(kind) {
    if (all(seen[, "observed"] == length(cells), na.rm = TRUE)) {
      return(seen)
    }
    filled <- filled_residuals(residuals, scatter, kind, scales)
    measures <- measure_departures(filled, scales, cells, rests)
    of_readings <- setdiff(colnames(seen), c("level", size_measures))
    measures[, of_readings] <- seen[, of_readings]
    measures
  }
}

# The measures as logarithms, so that heavy tails are not all called odd. The level is often near
# zero, so a third is added first. It has two forms, each with norms of its own: one to judge high
# curves by, and one for `low` ones.
odd_logs <- function(measures, spread) {
  level <- measures[, "level"] + 1 / 3
  log(cbind(level = level, low = level / share_left(measures, spread),
            measures[, size_measures, drop = FALSE] + least_measure, run = measures[, "run"]))
}

# A curve can fall no further than to the floor, which hides how low it is. So its level is divided,
# as in a logit, by the share of the median's height above the floor that it has left. That is 1
# without a floor, and where curves often lie idle on it.
share_left <- function(measures, spread) {
  height <- pmax(measures[, "reading"] - spread$bounds[1], 0) + measures[, "scale"] / 15
  if (spread$rests$idle) 1 else 1 / (1 + pmax(-measures[, "offset"], 0) / height)
}

# Rounded readings make a measure take few values, and the next value up must not be odd. That holds
# most for the largest step, and less for a mean over many points. Runs are often all of length 1,
# and it then takes four equal readings to be odd.
least_deviations <- function(input, spread) {
  typical <- weighted_quantile(spread$farthest, spread$design$untied, 0.5)
  coarseness <- min(reading_resolution(input) / typical, 1) / 2
  means <- rlang::rep_named(c("level", "low", "size", "centred", "roughness", "swing"),
                            coarseness / sqrt(length(input$cells)))
  pmax(c(means, jump = coarseness, run = 0.5), least_deviation, na.rm = TRUE)
}

# The median of each column, and the standard deviation that its 80% quantile implies, if that is
# more than the 1 that it was standardized to. Few rows widen it, as in Student's t.
upper_tails <- function(excess, weights) {
  ends <- apply(excess, 2, weighted_quantile, weights, c(0.5, 0.8))
  sd <- pmax((ends[2, ] - ends[1, ]) / stats::qnorm(0.8), 1)
  list(centre = ends[1, ], sd = sd * (1 + 6 / effective_count(weights)))
}

# A curve that never repeats a reading has no run to score.
measure_scores <- function(measures, excess, tails) {
  scores <- lapply(rlang::set_names(seq_len(ncol(excess)), colnames(excess)), function(j) {
    (excess[, j] - tails$centre[[j]]) / tails$sd[[j]]
  })
  scores$level <- ifelse(measures[, "offset"] < 0, scores$low, scores$level)
  scores$low <- NULL
  scores$run[which(measures[, "run"] == 1)] <- NA
  scores
}

# The columns of outliers() that need no cutoff and no ranks, for rows at x. `usual` is from
# usual_measures(). `worst` is the number of a point.
judge <- function(measures, x, usual, spread) {
  excess <- standardized(odd_logs(measures, spread), usual$norms, x)
  scores <- measure_scores(measures, excess, usual$tails)
  score <- row_maxima(scores)
  # White noise holds its squares in a third of its points, and has a peak of under 4 times its
  # size.
  spike <- pmax.int(measures[, "breadth"], 1) < 1 + (measures[, "observed"] - 1) / 8 |
    (measures[, "peak"] > 4.5 * measures[, "size"] & scores$jump >= score)
  # A shift must be most of the residual, and unusual too.
  shifted <- measures[, "level"] >= measures[, "centred"] & scores$level > pmin.int(score / 2, 2)
  kind <- rep("shape", length(score))
  kind[which(shifted)] <- "magnitude"
  kind[which(spike)] <- "spike"
  stuck <- (scores$run > odd_score) %in% TRUE
  kind[which(stuck | measures[, "flat"] > 3)] <- "shape"
  dead <- stuck & measures[, "flat"] > 0 & measures[, "reading"] %in% c(0, spread$rests$floor)
  lapply(list(score = score, kind = kind, size = measures[, "offset"], worst = measures[, "worst"],
              worst_size = measures[, "worst_by"], frozen = stuck & !dead, dead = dead),
         function(column) unname(replace(column, is.na(score), NA)))
}

# The `values` that are known, sorted, and their `weights`, which add up to their effective number.
ranked <- function(values, weights) {
  known <- which(!is.na(values) & weights > 0)
  known <- known[order(values[known])]
  weights <- weights[known]
  list(values = values[known], weights = weights / sum(weights) * effective_count(weights))
}

# The weight at or above each of some values.
weight_above <- function(ranks, values) {
  above <- c(rev(cumsum(rev(ranks$weights))), 0)
  # In order, each search starts where the last one ended.
  sorted <- order(values)
  replace(values, sorted, above[findInterval(values[sorted], ranks$values, left.open = TRUE) + 1])
}
