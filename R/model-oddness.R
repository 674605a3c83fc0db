# Scores how odd curves are, by the most unusual of six measures of their standardized residuals.
# The method is described in ?outliers.

odd_score <- 2.65 # one or two in a hundred Gaussian curves score more
gross_score <- c(3.5, odd_score) # rows beyond are left out of the second and the third estimate
most_cosines <- 16
rows_for_a_cosine <- 30 # with fewer, the components would fit the rows better than new ones

# What is needed to score curves against a fit, and the `own` scores of its rows.
oddness_reference <- function(fit, purpose) {
  from_spread(fit, purpose, "oddness", function(fitted) {
    input <- fit$input
    cosines <- min(most_cosines, length(fit$spec$cells), ceiling(input$n / rows_for_a_cosine))
    shape <- even_shape(whole_shape(fit, fitted, 0.25))
    found <- departures(input, fit$spec, fitted, shape, cosines)
    weights <- fitted$weights
    usual <- usual_rows(found$size, weights)
    norms <- list(axes = cosine_axes(found$cosines[usual, , drop = FALSE], weights[usual]))
    measures <- odd_measures(found, norms$axes)
    # Outliers widen even a median deviation, and so would hide each other.
    kept <- usual
    for (limit in c(gross_score, Inf)) {
      norms$moments <- shape_moments(measures, weights, found$nodes, shape, kept)
      own <- judge(found, measures, norms$moments, fit$spec)
      kept <- usual[which(own$score[usual] <= limit)]
    }
    list(shape = shape, norms = norms, own = own, ranks = ranked(own$score, weights))
  })
}

# The same width on both sides, and at all points unless they differ by more than chance. Noise in a
# width would pass for roughness in a curve.
even_shape <- function(shape) {
  logs <- log(shape$below + shape$above)
  usual <- rowMeans(logs, na.rm = TRUE)
  chance <- 2.5 / sqrt(shape$rows + pooled_rows)
  widths <- exp(usual + sign(logs - usual) * pmax(abs(logs - usual) - chance, 0)) / 2
  replace(shape, c("centre", "below", "above"), list(0 * widths, widths, widths))
}

# The spherical principal components of the cosine coefficients.
cosine_axes <- function(cosines, weights) {
  centred <- sweep(cosines, 2, robust_moments(cosines, weights)$centre)
  units <- centred * sqrt(weights / pmax(rowSums(centred^2), .Machine$double.xmin))
  rotation <- eigen(crossprod(units), symmetric = TRUE)$vectors
  c(robust_moments(cosines %*% rotation, weights), list(rotation = rotation))
}

largest <- function(columns) do.call(pmax, c(asplit(columns, 2), na.rm = TRUE))

# Norms go by their logarithms, so that heavy tails are not all called odd. The level is one number
# and often near zero, where a logarithm would spread it too widely.
odd_measures <- function(found, axes) {
  scores <- t((t(found$cosines %*% axes$rotation) - axes$centre) / pmax(axes$sd, least_sd))
  norms <- cbind(
    size = found$size, centred = sqrt(pmax(found$size^2 - found$cosines[, 1]^2, 0)),
    pattern = sqrt(rowSums(scores^2)),
    roughness = found$roughness, jump = found$jump
  )
  cbind(log(pmax(norms, least_sd)), level = sqrt(abs(found$cosines[, 1])))
}

# The `score` and the `kind` of each row.
judge <- function(found, measures, moments, spec) {
  scores <- excess(measures, moments, found$nodes, spec)
  jump <- scores[, colnames(measures) == "jump"]
  score <- as.vector(largest(scores))
  # White noise has 56% of its squares in the few points, and a peak of under 4 times its size.
  spike <- found$focus > 0.75 | (found$peak > 4.5 * found$size & jump >= score)
  # Most of a residual may be a shift, and yet an ordinary one.
  level <- scores[, colnames(measures) == "level"]
  shifted <- found$cosines[, 1]^2 >= found$size^2 / 2 & level > pmin(score / 2, 2)
  kind <- ifelse(spike %in% TRUE, "spike", ifelse(shifted %in% TRUE, "magnitude", "shape"))
  list(score = score, kind = replace(as.character(kind), is.na(score), NA))
}

# The same for new curves `y` at the covariates `x`.
judge_new <- function(fit, reference, y, x) {
  input <- new_input(y, x, NULL, "na.pass", like = fit$tally, threads = fit$spec$control$threads)
  judged <- list(score = rep(NA_real_, nrow(x)), kind = rep(NA_character_, nrow(x)))
  if (input$n == 0) {
    return(judged)
  }
  fitted <- c(smoother_of(fit)$fitted(fit, input$x),
              list(scales = scales_at(reference$scale, input$x)))
  norms <- reference$norms
  found <- departures(input, fit$spec, fitted, reference$shape, ncol(norms$axes$rotation))
  Map(replace, judged, list(input$rows %||% seq_len(input$n)),
      judge(found, odd_measures(found, norms$axes), norms$moments, fit$spec))
}
