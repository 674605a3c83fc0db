# Curves between the places where a model was fitted. A lattice is a list of
# `nodes` and, with a row for each point, the `corners` (nodes) that surround it
# and their `shares`.

# Returns a function that gives the spacing of nodes for given bandwidths: about
# `sds` standard deviations of the kernel, or 0 (a node at each distinct value)
# where that takes no more nodes.
lattice_spacing <- function(x, kernel) {
  widths <- diff(covariate_ranges(x))[1, ]
  distinct <- apply(x, 2, function(values) length(unique(values)))
  function(bandwidth, sds) {
    cells <- widths / (sds * kernels[kernel, "sd"] * bandwidth)
    cells <- pmax(ceiling(cells - 1e-9), 8 / sds)
    ifelse(bandwidth == 0 | distinct <= cells + 1, 0, widths / cells)
  }
}

# Where to fit so as to have a curve for every row of the data.
row_lattice <- function(fit, most_work = 2e9) {
  x <- fit$data$x
  spacing <- lattice_spacing(x, fit$kernel)(last_bandwidth(fit), 1 / 4)
  work <- function(nodes) as.double(nodes) * nrow(x) * max(length(fit$cells), 32)
  coarse <- cpp_lattice(x, spacing)
  distinct <- max(apply(x, 2, function(values) length(unique(values))))
  if (work(distinct) > most_work && nrow(coarse$nodes) < distinct) {
    return(coarse)
  }
  exact <- cpp_lattice(x, 0 * spacing)
  nodes <- nrow(exact$nodes)
  if (work(nodes) > most_work && nrow(coarse$nodes) < nodes) coarse else exact
}

interpolate <- function(curves, lattice) {
  result <- 0
  for (corner in seq_len(ncol(lattice$corners))) {
    shares <- lattice$shares[, corner]
    part <- curves[lattice$corners[, corner], , drop = FALSE]
    part[which(shares == 0), ] <- 0
    result <- result + shares * part
  }
  result
}

# Multilinear interpolation between the fit's own targets, within each group.
interpolate_targets <- function(fit, points) {
  smooth <- is_smooth(fit$schema)
  group_of <- function(x) row_keys(x[, !smooth, drop = FALSE])
  curves <- matrix(NA_real_, nrow(points), length(fit$cells))
  for (group in intersect(group_of(points), group_of(fit$targets))) {
    inside <- group_of(points) == group
    own <- group_of(fit$targets) == group
    lattice <- surround(points[inside, smooth, drop = FALSE],
                        fit$targets[own, smooth, drop = FALSE])
    curves[inside, ] <- interpolate(fit$coefficients[own, , drop = FALSE],
                                    lattice)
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

# The corners of each point among `nodes`; NA where one is lacking.
surround <- function(points, nodes) {
  sides <- as.matrix(expand.grid(rep(list(0:1), ncol(points))))
  shares <- corners <- matrix(1, nrow(points), nrow(sides))
  for (corner in seq_len(nrow(sides))) {
    place <- points
    for (j in seq_len(ncol(points))) {
      knots <- sort(unique(nodes[, j]))
      cell <- findInterval(points[, j], knots) + 1
      ends <- cbind(c(NA, knots)[cell], c(knots, NA)[cell])
      along <- (points[, j] - ends[, 1]) / (ends[, 2] - ends[, 1])
      along[which(points[, j] == ends[, 1])] <- 0
      upper <- sides[corner, j]
      place[, j] <- ends[, 1 + upper]
      shares[, corner] <- shares[, corner] * if (upper) along else 1 - along
    }
    corners[, corner] <- match(row_keys(place), row_keys(nodes))
  }
  list(corners = corners, shares = shares)
}
