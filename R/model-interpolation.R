# Curves between the places where they were fitted.
#
# A lattice has, for each covariate, its `knots` and the `widest` gap between two that may be
# bridged. Any other value is a node itself. place_nodes() puts points on a lattice, and returns the
# `places` of the nodes and, with a row for each point, the `corners` around it and their `shares`.

# Kernel standard deviations between knots, for one, two or more numeric covariates. Interpolating
# adds at most a quarter of its square to the smoothing bias.
knot_sds <- c(0.5, 0.6, 0.75)

# For the rows of x, under the bandwidths of a fit. A pilot's knots are a whole deviation apart.
choose_lattice <- function(x, fit) {
  spec <- fit$spec
  smooth <- is_smooth(spec$schema)
  sds <- if (spec$pilot) 1 else knot_sds[min(max(sum(smooth), 1), 3)]
  deviations <- kernels[spec$kernel, "sd"] * final_bandwidth(fit$input, spec)
  lapply(seq_along(smooth), function(j) {
    if (smooth[j]) even_knots(unique(x[, j]), deviations[j], sds) else no_knots
  })
}

# The ends of the cells that hold these distinct values; none if the values themselves are fewer.
even_knots <- function(values, deviation, sds) {
  ends <- range(values)
  # However wide the bandwidth, the curves may change across the data.
  step <- diff(ends) / ceiling(max(diff(ends) / deviation, 2) / sds - 1e-9)
  cells <- unique(floor((values - ends[1]) / step))
  knots <- unique(c(pmin(ends[1] + step * sort(c(cells, cells + 1)), ends[2]), ends[2]))
  saves <- step > 0 && length(knots) < length(values)
  if (saves) list(knots = knots, widest = 1.5 * step) else no_knots
}

# The `lattice` of a fit's rows, and the `places` and `count` of their nodes. It has no knots or
# places if those would take more nodes than there are rows.
own_lattice <- function(fit) {
  remembered(fit, "lattice", {
    x <- fit$input$x
    lattice <- choose_lattice(x, fit)
    places <- place_nodes(x, lattice, most = nrow(x))$places
    list(lattice = if (!is.null(places)) lattice, places = places %||% x[0, , drop = FALSE],
         count = nrow(places %||% x))
  })
}

# The nodes of the rows of x, with the given `places` as the only ones. A last, missing, node stands
# for any other.
nodes_among <- function(x, lattice, places) {
  nodes <- place_nodes(x, lattice)
  own <- match(row_keys(nodes$places), row_keys(places), nomatch = nrow(places) + 1L)
  list(corners = array(own[nodes$corners], dim(nodes$corners)), shares = nodes$shares)
}

# Multilinear interpolation between the fit's own targets, within each group.
interpolate_targets <- function(fit, points) {
  schema <- fit$spec$schema
  groups <- group_numbers(rbind(points, fit$spec$targets), schema)
  of_points <- groups[seq_len(nrow(points))]
  of_targets <- groups[-seq_len(nrow(points))]
  curves <- matrix(NA_real_, nrow(points), length(fit$spec$cells))
  for (group in intersect(of_points, of_targets)) {
    own <- with_cycles_closed(fit$spec$targets, which(of_targets == group), schema)
    lattice <- Map(function(values, period) {
      # The long way round a cycle does not lie between two knots.
      list(knots = sort(unique(values)), widest = if (period > 0) period / 2 else Inf)
    }, asplit(own$places, 2), cycle_lengths(schema))
    lattice[!is_smooth(schema)] <- list(no_knots)
    nodes <- nodes_among(points[of_points == group, , drop = FALSE], lattice, own$places)
    curves[of_points == group, ] <-
      interpolate(rbind(fit$coefficients[own$rows, , drop = FALSE], NA), nodes, fit$spec)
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

# The `places` of these `rows` of x, with the first of each cycle again after its last, and the last
# before its first.
with_cycles_closed <- function(x, rows, schema) {
  places <- x[rows, , drop = FALSE]
  periods <- cycle_lengths(schema)
  for (j in which(periods > 0)) {
    again <- lapply(range(places[, j]), function(end) which(places[, j] == end))
    turns <- rep(c(0, 1, -1), c(length(rows), lengths(again)))
    all <- c(seq_along(rows), unlist(again))
    rows <- rows[all]
    places <- places[all, , drop = FALSE]
    places[, j] <- places[, j] + turns * periods[j]
  }
  list(places = places, rows = rows)
}
