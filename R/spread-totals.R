# The total that new rows are expected to have, and its variance.
#
# Medians do not add up, so each gets the mean residual of the fit's rows that are like it. That is
# the regression estimator of a survey's total (Sarndal, Swensson and Wretman, 1992). A mean
# residual is the row's size, times the sum of a mean for its *stratum* and of a coarse spline.

stratum_prior <- 10 # rows: what all the strata say of the variance in one

# What the totals need of the rows of an `input`, at some `points`, in working units:
#   fitted, residuals  matrices; and the residuals from any `held_out` curves
#   size               the mean over those points of the residual's root mean square
#   features, strata   of the mean residual. A cluster that the fit lacks is in stratum NA.
#   series, steps      on the fit's clock (model-series.R)
#   time               NA if they have none. Each series' rows then follow each other, much later.
total_rows <- function(fit, input, fitted, points, held_out = NULL) {
  spread <- spread_of(fit, NULL)
  own <- fit$input
  at_points <- function(curves) {
    distance_unit(own) * expand_curves(curves, own$threads)[, points, drop = FALSE]
  }
  x <- in_classes(input$x, spread$classes)
  sides <- side_scales(band_calibration(fit, 0.5, "pointwise")$sides, spread, x)
  squares <- expand_curves(sides, own$threads)^2
  sizes <- at_points(scales_at(spread$scales, x)) *
    sqrt(squares[, points] + squares[, length(own$cells) + points])
  rounding <- .Machine$double.eps * spread$scales$unit * distance_unit(own) # for constant data
  # Clusters are the strata if they have rows to compare, or else the levels of the largest group.
  levels <- lengths(lapply(own$schema, `[[`, "levels"))
  clustered <- !is.null(own$cluster) && own$n >= 2 * nlevels(own$cluster)
  order <- covariate_order(own$x)
  column <- if (clustered) cluster_column(own) else order[which.max(levels[order])[any(levels > 0)]]
  others <- setdiff(seq_along(levels), column)
  basis <- additive_basis(select_covariates(spread$design$input, others), mean_size)
  ones <- rep(1L, input$n)
  strata <- if (clustered) series_of(input, own) else if (length(column) > 0) input$x[, column]
  series <- if (clustered) ifelse(is.na(strata), -series_of(input), strata) else ones
  steps <- if (is.null(input$time)) {
    1e12 + stats::ave(ones, series, FUN = cumsum)
  } else {
    round((input$time - min(own$time)) / step_length(series_of(own), own$time))
  }
  fitted <- at_points(fitted)
  y <- distance_unit(own) * input_curves(input)[, points, drop = FALSE]
  list(fitted = fitted, residuals = y - fitted,
       held_out = if (!is.null(held_out)) y - at_points(held_out),
       size = pmax(rowMeans(sizes, na.rm = TRUE), rounding), strata = strata %||% ones,
       series = series, features = all_features(basis, x[, others, drop = FALSE]), steps = steps,
       time = input$time %||% (NA * ones))
}

# Those of the fit's total_rows() that have positive `weights` and readings, with their weights.
baseline_rows <- function(rows, weights) {
  used <- which(weights > 0 & rowSums(!is.na(rows$residuals + rows$held_out)) > 0 & rows$size > 0)
  if (length(used) < fewest_rows) {
    fail("Fewer than {fewest_rows} rows of the fit have readings at these {.arg points}.")
  }
  lapply(c(rows, list(weights = weights)), take_rows, used)
}

# Weighted least squares for the `residuals` of baseline_rows(), at each point, under which the
# residuals of each stratum add up to zero. One more stratum than theirs has them all.
#   strata    those that have rows
#   means     by stratum and point; and `centres`, by stratum and feature
#   totals    of the sizes in each stratum
#   slopes    by feature and point, and the `inverse` of the matrix that gave them
fit_mean_residuals <- function(rows, residuals = rows$residuals, size = rows$size) {
  weights <- rows$weights
  seen <- !is.na(residuals)
  by_stratum <- function(values) {
    sums <- rowsum(weights * values, rows$strata)
    rbind(sums, colSums(sums))
  }
  strata <- sort(unique(rows$strata))
  own <- match(rows$strata, strata)
  means <- by_stratum(replace(residuals, !seen, 0)) / by_stratum(size * seen)
  means[is.nan(means)] <- means[nrow(means), col(means)[is.nan(means)]]
  totals <- drop(by_stratum(size))
  centres <- by_stratum(size * rows$features) / totals
  centred <- rows$features - centres[own, , drop = FALSE]
  # The ridge is what one row would add.
  inverse <- chol2inv(chol(crossprod(centred * sqrt(weights * size)) +
                             diag(mean(weights * size), ncol(centred))))
  left <- replace(residuals - size * means[own, , drop = FALSE], !seen, 0)
  shares <- colSums(weights * size * seen) / sum(weights * size)
  slopes <- inverse %*% t(crossprod(weights * left, centred) / shares)
  list(strata = strata, means = means, centres = centres, totals = totals, slopes = slopes,
       inverse = inverse)
}

# For some total_rows(): their `stratum` in that `model`, their `centred` features, and their mean
# `residuals`.
mean_residuals_at <- function(model, rows, size = rows$size) {
  stratum <- match(rows$strata, model$strata, nomatch = length(model$strata) + 1)
  centred <- rows$features - model$centres[stratum, , drop = FALSE]
  list(stratum = stratum, centred = centred,
       residuals = size * (model$means[stratum, , drop = FALSE] + centred %*% model$slopes))
}

# How the totals of the fit's `rows` vary about their means, as their held-out residuals show.
#   model        of those totals
#   variances    of a total over its size, for each stratum; and `between` the strata's means
#   by_stratum, by_feature  the variances of the sums that the model's means and slopes come from
#   weights      of the rows' errors in those means
# and their serial_model().
total_noise <- function(rows) {
  weights <- rows$weights
  size <- rows$size * rowMeans(!is.na(rows$held_out))
  totals <- cbind(rowSums(rows$held_out, na.rm = TRUE))
  model <- fit_mean_residuals(rows, totals, size)
  usual <- mean_residuals_at(model, rows, size)
  errors <- drop(totals - usual$residuals)
  # Each stratum's mean takes one row's worth of error, and the features take theirs.
  sums <- rowsum(cbind(errors^2, size^2, 1), usual$stratum)
  free <- sums[, 2] * (1 - 1 / sums[, 3]) * max(1 - ncol(rows$features) / length(size), 0.5)
  pooled <- sum(sums[, 1]) / sum(free)
  prior <- stratum_prior * sums[, 2] / sums[, 3]
  variances <- c((sums[, 1] + prior * pooled) / (free + prior), pooled)
  squares <- (weights * size)^2 * variances[usual$stratum]
  by_stratum <- rowsum(squares, usual$stratum)
  standard <- replace(errors / size / sqrt(variances[usual$stratum]), errors == 0, 0)
  serial <- if (anyNA(rows$time)) {
    list(across = 0, within = 0, alone = 1, df = max(length(size) - nrow(sums), 1))
  } else {
    serial_model(standard, rows$series, rows$steps)
  }
  c(list(model = model, weights = weights * size, variances = variances,
         by_stratum = c(by_stratum, sum(by_stratum)),
         between = stats::var(utils::head(model$means[, 1], -1)),
         by_feature = crossprod(usual$centred * sqrt(squares))),
    serial)
}

# The total of each `new` row at the points that are `counted`, by the fit's `own` baseline_rows().
expected_totals <- function(own, new) {
  curves <- new$fitted + mean_residuals_at(fit_mean_residuals(own), new)$residuals
  rowSums(replace(curves, !new$counted, 0))
}

# The variance of the difference from those in each of the new rows' `groups`. The rows are in order
# of steps. For each of them:
#   variance  what it adds to its group's
#   size      of the points that count
# and for each group, the variance of `estimating` what that leaves out; and the `df`.
total_variances <- function(own, new) {
  noise <- total_noise(own)
  model <- noise$model
  size <- new$size * rowMeans(new$counted)
  usual <- mean_residuals_at(model, new, size)
  sd <- size * sqrt(noise$variances[usual$stratum])
  by_group <- function(values) drop(rowsum(values, new$groups))
  # The sum of the sizes in each group's part of some `units`, at the first row of that part.
  in_parts <- function(units) {
    kinds <- row_kinds(cbind(new$groups, units) + 0)
    rowsum(size, kinds)[kinds] * !duplicated(kinds)
  }
  pulls <- rowsum(size * usual$centred, new$groups) %*% model$inverse
  independent <- rowSums(pulls %*% noise$by_feature * pulls) +
    by_group((in_parts(usual$stratum) / model$totals[usual$stratum])^2 *
               noise$by_stratum[usual$stratum])

  # Dependence is counted in full for the mean of each series, and so for new rows that lie among
  # the fit's. What else is estimated is inflated as much as the sum of the new rows is.
  terms <- function(covariances, pooled = FALSE, apart = FALSE) {
    rows <- function(rows, first, ...) {
      list(series = rows$series * !pooled, ...,
           steps = if (apart) first + seq_along(rows$steps) else rows$steps)
    }
    contrast_terms(rows(new, length(own$steps), groups = new$groups, sd = sd),
                   rows(own, 0, weights = noise$weights), covariances)
  }
  alone <- terms(1, apart = TRUE)
  all <- Map(function(alone, within, across) noise$alone * alone + within + across,
             alone, terms(noise$within), terms(noise$across, pooled = TRUE))
  inflation <- pmax(by_group(all$own) / by_group(alone$own), 1, na.rm = TRUE)
  # A cluster that the fit lacks has a mean of its own, and the others' stand in for it.
  parts <- in_parts(new$series)
  strangers <- parts * (usual$stratum > length(model$strata))
  unknown <- by_group(strangers^2) + by_group(strangers)^2 / length(model$strata)
  # The other series help to measure the correlations of a few, though not their own variance.
  df <- noise$df * clamp(length(unique(own$series)) / by_group(sign(parts)), c(1, 3))
  list(size = size, variance = all$whole,
       estimating = pmax(independent - by_group(alone$whole - alone$own), 0) * inflation +
         ifelse(unknown > 0, unknown * noise$between, 0),
       df = ifelse(unknown > 0, pmin(df, max(length(model$strata) - 1, 1)), df))
}
