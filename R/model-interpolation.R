# Curves between the places where they were fitted. Nodes are a list of those `places` and, with
# a row for each point, the `corners` (places) that surround it and their `shares`.

fewest_cells <- 8 # across the data, at one kernel standard deviation: for very wide bandwidths
most_exact_work <- 2e9 # rows times nodes times points, about a second; beyond it, interpolate
row_cost <- 32 # weighing a row costs as much as this many points

# Returns a function that gives the spacing of nodes for given bandwidths: about
# `sds` standard deviations of the kernel, or 0 (a node at each distinct value)
# where that takes no more nodes.
node_spacing <- function(x, kernel) {
  widths <- diff(covariate_ranges(x))[1, ]
  distinct <- apply(x, 2, function(values) length(unique(values)))
  function(bandwidth, sds) {
    cells <- widths / (sds * kernels[kernel, "sd"] * bandwidth)
    cells <- pmax(ceiling(cells - 1e-9), fewest_cells / sds)
    ifelse(bandwidth == 0 | distinct <= cells + 1, 0, widths / cells)
  }
}

# Where to fit so as to have a curve for every row of the data.
row_nodes <- function(fit) {
  x <- fit$input$x
  spacing <- node_spacing(x, fit$spec$kernel)(last_bandwidth(fit), 1 / 4)
  work <- function(nodes) as.double(nodes) * nrow(x) * max(length(fit$spec$cells), row_cost)
  coarse <- cpp_nodes(x, spacing)
  distinct <- max(apply(x, 2, function(values) length(unique(values))))
  if (work(distinct) > most_exact_work && nrow(coarse$places) < distinct) {
    return(coarse)
  }
  exact <- cpp_nodes(x, 0 * spacing)
  count <- nrow(exact$places)
  if (work(count) > most_exact_work && nrow(coarse$places) < count) coarse else exact
}

interpolate <- function(curves, nodes) {
  result <- 0
  for (corner in seq_len(ncol(nodes$corners))) {
    shares <- nodes$shares[, corner]
    part <- curves[nodes$corners[, corner], , drop = FALSE]
    part[which(shares == 0), ] <- 0
    result <- result + shares * part
  }
  result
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
                        fit$spec$targets[own, smooth, drop = FALSE])
    curves[inside, ] <- interpolate(fit$coefficients[own, , drop = FALSE],
                                    nodes)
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

# The corners of each point among `places`; NA where one is lacking.
surround <- function(points, places) {
  sides <- as.matrix(expand.grid(rep(list(0:1), ncol(points))))
  shares <- corners <- matrix(1, nrow(points), nrow(sides))
  for (corner in seq_len(nrow(sides))) {
    place <- points
    for (j in seq_len(ncol(points))) {
      knots <- sort(unique(places[, j]))
      cell <- findInterval(points[, j], knots) + 1
      ends <- cbind(c(NA, knots)[cell], c(knots, NA)[cell])
      along <- (points[, j] - ends[, 1]) / (ends[, 2] - ends[, 1])
      along[which(points[, j] == ends[, 1])] <- 0
      upper <- sides[corner, j]
      place[, j] <- ends[, 1 + upper]
      shares[, corner] <- shares[, corner] * if (upper) along else 1 - along
    }
    corners[, corner] <- match(row_keys(place), row_keys(places))
  }
  list(corners = corners, shares = shares)
}
