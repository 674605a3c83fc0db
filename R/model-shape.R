# The shape of the spread along the curve, and how that changes with the covariates.

shape_rows <- 300 # for each value of a covariate that gets a shape of its own
most_shapes <- 5 # along it
pooled_rows <- 30 # that the shape of all the rows counts for, in each of those
rare_tail <- 0.005
heavy_tail <- 1.5 # times as long as a Gaussian's
least_width <- 0.05 # of the mean one: a point that hardly varies must not decide a whole band

# The `centre` of the scaled residuals, and the widths `below` and `above` it to their quantiles at
# `tail`. Each has a row for each of the `targets`: a few `knots` of one covariate, in each group.
# `rows` has their effective numbers. Where the tail out to the quantile at `far` is heavy, or most
# values are tied as small counts are, that quantile gives the width instead.
new_shape <- function(fit, fitted, weights, tail, far) {
  shape <- shape_places(fit)
  # In a small sample, a row would decide the very quantile that it is measured by.
  tails <- pmax(c(tail, far), pmin(c(10, 2.5) / sum(weights > 0), 0.25))
  quantiles <- function(columns, targets, bandwidth) {
    spec <- new_spec(fit$spec$schema[columns], targets, fit$spec$cells, new_smoothing(bandwidth),
                     "gaussian", fit$spec$control, pilot = TRUE)
    input <- input_like(fit$input, x = fit$input$x[, columns, drop = FALSE], weights = weights)
    residual_quantiles(input, spec, fitted, c(rev(tails), 0.5, 1 - tails))
  }
  found <- pooled <- quantiles(integer(), no_covariates(1), numeric())
  if (length(shape$columns) > 0) {
    found <- quantiles(shape$columns, shape$targets, shape$bandwidth)
    found$curves <- Map(shrunk, found$curves, pooled$curves, list(found$effective))
  }
  centre <- found$curves[[3]]
  width <- function(near, far) {
    near <- abs(found$curves[[near]] - centre)
    far <- abs(found$curves[[far]] - centre) * stats::qnorm(tails[1]) / stats::qnorm(tails[2])
    wide <- pmax(near, far / heavy_tail)
    # Cap each width at the mean, so that repeated spikes at one point do not widen it.
    pmax(near, pmin(wide, rowMeans(wide, na.rm = TRUE)))
  }
  c(shape, list(centre = centre, below = width(2, 1), above = width(4, 5), rows = found$effective))
}

# The shape that whole curves are measured against. Their extremes count, so it heeds rare values,
# but not those of rows that are far off as a whole.
whole_shape <- function(fit, fitted, tail) {
  shape <- new_shape(fit, fitted, fitted$weights * !fitted$far_off, tail, rare_tail)
  sides <- c("below", "above")
  least <- pmax(least_width * rowMeans(shape$below + shape$above, na.rm = TRUE) / 2,
                1e-9 * max(abs(unlist(shape[c("centre", sides)])), na.rm = TRUE))
  # Where all curves equal the median, any width serves.
  if (!any(least > 0, na.rm = TRUE)) least <- fit$input$magnitude + (fit$input$magnitude == 0)
  replace(shape, sides, lapply(shape[sides], pmax, least))
}

# Each target's row of `own`, drawn toward the one `pooled` row if it stands for few `rows`.
shrunk <- function(own, pooled, rows) {
  pooled <- matrix(pooled, nrow(own), ncol(own), byrow = TRUE)
  share <- rows / (rows + pooled_rows)
  ifelse(is.na(own), pooled, share * own + (1 - share) * pooled)
}

# The robust moments of some measures of the `rows`, with a row for each of a shape's targets.
# Curves may be rougher, say, in one group than in another.
shape_moments <- function(measures, weights, nodes, shape, rows) {
  pooled <- robust_moments(measures[rows, , drop = FALSE], weights[rows])
  targets <- factor(nodes$corners[rows, ], seq_along(shape$rows))
  shares <- split(c(nodes$shares[rows, ] * weights[rows]), targets)
  own <- Map(function(rows, weights) robust_moments(measures[rows, , drop = FALSE], weights),
             split(rep_len(rows, length(targets)), targets), shares)
  effective <- vapply(shares, function(w) sum(w)^2 / max(sum(w^2), .Machine$double.xmin), 0)
  part <- function(name) do.call(rbind, lapply(own, `[[`, name))
  # A deviation takes more rows to find than a median does.
  list(centre = shrunk(part("centre"), pooled$centre, effective),
       sd = pmax(shrunk(part("sd"), pooled$sd, effective / 3), least_sd))
}

least_sd <- 1e-6 # of standardized values: less is rounding

# How many of its own deviations each row's measures lie above their median.
excess <- function(measures, moments, nodes, spec) {
  unname(measures - on_shape(moments$centre, nodes, spec)) / on_shape(moments$sd, nodes, spec)
}

# `values` has a row for each of a shape's targets.
on_shape <- function(values, nodes, spec) interpolate(rbind(values, NA), nodes, spec)

# The `columns` of x that a shape depends on: the groups, and then the covariate that the fit
# follows most closely.
shape_places <- function(fit) {
  schema <- fit$spec$schema
  x <- weighted_x(fit$input)
  columns <- which(!is_smooth(schema))
  targets <- distinct_rows(x[, columns, drop = FALSE])
  places <- list(columns = columns, targets = targets, bandwidth = numeric(length(columns)))
  count <- min(nrow(x) %/% (shape_rows * nrow(targets)), most_shapes)
  lines <- which(is_smooth(schema) & cycle_lengths(schema) == 0)
  lines <- intersect(covariate_order(x), lines)
  if (count < 2 || length(lines) == 0) {
    return(places)
  }
  spreads <- vapply(lines, function(j) robust_spread(x[, j]), 0)
  along <- which.max(signif(spreads / last_bandwidth(fit)[lines], 8))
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
  x <- x[, shape$columns, drop = FALSE]
  lattice <- rep(list(no_knots), ncol(x))
  if (!is.null(shape$knots)) {
    x[, ncol(x)] <- pmin(pmax(x[, ncol(x)], min(shape$knots)), max(shape$knots))
    lattice[[ncol(x)]] <- list(knots = shape$knots, widest = Inf)
  }
  nodes_among(x, lattice, shape$targets)
}
