# The shape of the spread along the curve, and how that changes with the covariates.

shape_rows <- 300 # for each value of a covariate that gets a shape of its own
most_shapes <- 5 # along it
pooled_rows <- 30 # that the shape of all the rows counts for, in each of those
least_width <- 0.05 # of the mean one: a point that hardly varies must not decide a whole band

# The `centre` of the scaled residuals, and the widths `below` and `above` it to their quantiles at
# `tail`. Each has a row for each of the `targets`: a few `knots` of one covariate, in each group.
# `rows` has their effective numbers.
new_shape <- function(fit, fitted, tail) {
  shape <- shape_places(fit)
  # In a small sample, a row would decide the very quantile that it is measured by.
  tail <- max(tail, min(10 / count_observations(fit$input), 0.25))
  quantiles <- function(columns, targets, bandwidth) {
    spec <- new_spec(fit$spec$schema[columns], targets, fit$spec$cells, new_smoothing(bandwidth),
                     "gaussian", fit$spec$control, reach = pilot_reach)
    input <- replace(fit$input, "x", list(fit$input$x[, columns, drop = FALSE]))
    residual_quantiles(input, spec, fitted, c(tail, 0.5, 1 - tail))
  }
  local <- quantiles(integer(), no_covariates(1), numeric())
  curves <- local$curves
  if (length(shape$columns) > 0) {
    local <- quantiles(shape$columns, shape$targets, shape$bandwidth)
    curves <- Map(function(own, pooled) {
      pooled <- pooled[rep(1, nrow(own)), , drop = FALSE]
      share <- local$effective / (local$effective + pooled_rows)
      ifelse(is.na(own), pooled, share * own + (1 - share) * pooled)
    }, local$curves, curves)
  }
  least <- pmax(least_width * rowMeans(curves[[3]] - curves[[1]], na.rm = TRUE) / 2,
                1e-6 * max(abs(unlist(curves)), na.rm = TRUE))
  # Where most curves equal the median, any width serves.
  if (!any(least > 0, na.rm = TRUE)) least <- fit$input$magnitude + (fit$input$magnitude == 0)
  c(shape, list(centre = curves[[2]], below = pmax(curves[[2]] - curves[[1]], least),
                above = pmax(curves[[3]] - curves[[2]], least), rows = local$effective))
}

# The `columns` of x that a shape depends on: the groups, and then the covariate that the fit
# follows most closely.
shape_places <- function(fit) {
  schema <- fit$spec$schema
  x <- weighted_x(fit$input)
  columns <- which(!is_smooth(schema))
  targets <- place_nodes(x[, columns, drop = FALSE], numeric(length(columns)))$places
  places <- list(columns = columns, targets = targets, bandwidth = numeric(length(columns)))
  count <- min(nrow(x) %/% (shape_rows * nrow(targets)), most_shapes)
  lines <- which(is_smooth(schema) & cycle_lengths(schema) == 0)
  if (count < 2 || length(lines) == 0) {
    return(places)
  }
  spreads <- vapply(lines, function(j) robust_spread(x[, j]), 0)
  along <- which.max(spreads / last_bandwidth(fit)[lines])
  knots <- unique(stats::quantile(x[, lines[along]], (seq_len(count) - 0.5) / count, names = FALSE))
  if (length(knots) < 2) {
    return(places)
  }
  groups <- targets[rep(seq_len(nrow(targets)), each = length(knots)), , drop = FALSE]
  list(columns = c(columns, lines[along]), knots = knots, targets = cbind(groups, knots),
       bandwidth = c(places$bandwidth, 2 * spreads[along] / length(knots)))
}

# Where the rows of x lie among a shape's targets.
shape_nodes <- function(shape, x) {
  knots <- shape$knots
  groups <- seq_len(length(shape$columns) - !is.null(knots))
  own <- place_nodes(x[, shape$columns[groups], drop = FALSE], numeric(length(groups)))
  first <- match(row_keys(own$places), row_keys(shape$targets[, groups, drop = FALSE]))[own$corners]
  known <- as.double(!is.na(first))
  first[is.na(first)] <- 1L
  if (is.null(knots)) {
    return(list(corners = cbind(first), shares = cbind(known)))
  }
  place <- stats::approx(knots, seq_along(knots) - 1, x[, rev(shape$columns)[1]], rule = 2)$y
  cell <- as.integer(pmin(floor(place), length(knots) - 2))
  list(corners = cbind(first + cell, first + cell + 1L),
       shares = known * cbind(1 - place + cell, place - cell))
}
