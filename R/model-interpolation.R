# Curves between the places where they were fitted. Nodes are a list of those `places` and, with
# a row for each point, the `corners` (places) that surround it and their `shares`.

fewest_cells <- 2 # across the data, at one kernel standard deviation: for very wide bandwidths
# Kernel standard deviations between nodes, for one, two or more numeric covariates. Interpolating
# adds at most a quarter of its square to the smoothing bias.
node_sds <- c(0.5, 0.6, 0.75)
node_reach <- 4.5 # bandwidths: rows beyond are too light for a step wherever the data are dense
most_exact_work <- 2e9 # rows times nodes times points; beyond it, interpolate
row_cost <- 32 # weighing a row costs as much as this many points

# Returns a function that gives the spacing of nodes for given bandwidths: about
# `sds` standard deviations of the kernel, or 0 (a node at each distinct value)
# where that takes no more nodes.
node_spacing <- function(x, kernel) {
  ranges <- covariate_ranges(x)
  widths <- ranges[2, ] - ranges[1, ]
  distinct <- vapply(seq_len(ncol(x)), function(j) length(unique(x[, j])), 0)
  function(bandwidth, sds) {
    cells <- widths / (sds * kernels[kernel, "sd"] * bandwidth)
    cells <- pmax(ceiling(cells - 1e-9), fewest_cells / sds)
    as.double(ifelse(bandwidth == 0 | distinct <= cells + 1, 0, widths / cells))
  }
}

# Nodes of this spacing, or one at each point if that takes no more. With `folds`, each fold has its
# own, and `held_out` says whose each is.
place_nodes <- function(x, spacing, folds = NULL) {
  points <- cbind(x, folds %||% 0)
  own <- seq_len(ncol(points)) <= ncol(x)
  nodes <- cpp_nodes(points, c(spacing, numeric(sum(!own))))
  if (!is.null(folds)) nodes$held_out <- matrix(as.integer(nodes$places[, !own]), ncol = sum(!own))
  nodes$places <- nodes$places[, own, drop = FALSE]
  nodes
}

# Whether a fit at so many places takes no more than about a second.
affordable <- function(count, fit) {
  as.double(count) * fit$input$n * max(length(fit$spec$cells), row_cost) <= most_exact_work
}

# Where to fit so as to have a curve for every row of `x`: at each, if that is quick and `exact`.
row_nodes <- function(fit, folds = NULL, x = fit$input$x, exact = TRUE) {
  sds <- node_sds[min(max(length(fit$bandwidth), 1), 3)]
  spacing <- node_spacing(x, fit$spec$kernel)(last_bandwidth(fit), sds)
  if (all(spacing == 0) || exact && affordable(length(unique(x[, which.max(spacing > 0)])), fit)) {
    each <- place_nodes(x, 0 * spacing, folds)
    if (all(spacing == 0) || affordable(nrow(each$places), fit)) return(each)
  }
  c(place_nodes(x, spacing, folds), reach = node_reach)
}

# Multilinear interpolation between the fit's own targets, within each group.
interpolate_targets <- function(fit, points) {
  smooth <- is_smooth(fit$spec$schema)
  group_of <- function(x) row_keys(x[, !smooth, drop = FALSE])
  curves <- matrix(NA_real_, nrow(points), length(fit$spec$cells))
  for (group in intersect(group_of(points), group_of(fit$spec$targets))) {
    inside <- group_of(points) == group
    own <- group_of(fit$spec$targets) == group
    nodes <- surround(points[inside, smooth, drop = FALSE],
                        fit$spec$targets[own, smooth, drop = FALSE],
                      cycle_lengths(fit$spec$schema)[smooth])
    curves[inside, ] <- interpolate(fit$coefficients[own, , drop = FALSE], nodes, fit$spec)
  }
  outside <- sum(rowSums(!is.na(curves)) == 0)
  if (outside > 0) {
    caution(c(
      "{outside} value{?s} of {.arg newdata} {?is/are} outside the fit's
       targets, so {?its/their} curve{?s} {?is/are} NA.",
      i = "A fit without its data can only interpolate between targets."
    ))
  }
  curves
}

# The corners of each point among `places`; with a share of NA where one is lacking.
surround <- function(points, places, periods) {
  sides <- as.matrix(expand.grid(rep(list(0:1), ncol(points))))
  shares <- corners <- matrix(1, nrow(points), nrow(sides))
  for (corner in seq_len(nrow(sides))) {
    place <- points
    for (j in seq_len(ncol(points))) {
      knots <- sort(unique(places[, j]))
      cell <- findInterval(points[, j], knots) + 1
      # In a cycle, the first knot follows the last.
      beyond <- if (periods[j] > 0) rev(range(knots)) else c(NA, NA)
      ends <- cbind(c(beyond[1], knots)[cell], c(knots, beyond[2])[cell])
      from <- ends[, 1] - periods[j] * (cell == 1)
      width <- ends[, 2] + periods[j] * (cell > length(knots)) - from
      # The long way round a cycle does not lie between two knots.
      width[which(periods[j] > 0 & width > periods[j] / 2)] <- NA
      along <- (points[, j] - from) / width
      along[which(points[, j] == ends[, 1])] <- 0
      upper <- sides[corner, j]
      place[, j] <- ends[, 1 + upper]
      shares[, corner] <- shares[, corner] * if (upper) along else 1 - along
    }
    corners[, corner] <- match(row_keys(place), row_keys(places))
  }
  shares[is.na(corners) & !shares %in% 0] <- NA
  list(corners = matrix(as.integer(replace(corners, is.na(corners), 1)), nrow(points)),
       shares = shares)
}
