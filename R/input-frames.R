# From a frame to an input: the first of a fit, which settles its layout, and later ones.

# Returns the `input`, its `layout`, and `at` as a list of columns.
first_input <- function(frame, at = NULL, grid = NULL, na_rule = "na.omit", threads = 1) {
  given <- unpack_curves(frame$y, grid)
  units <- list(y = curve_unit(given), weights = unit_of(frame$weights))
  y <- as_curves(given, units$y)
  own <- if (is.null(grid)) own_axis(given)
  grid <- grid %||% own$grid
  columns <- if (!identical(frame$x, no_columns)) as_columns(frame$x, "x")
  layout <- with_fields(
    frame$layout, axis = own$axis %||% frame$layout$axis %||% names(dimnames(y))[2],
    points = colnames(y), grid = grid, cells = cell_widths(grid, ncol(y)), own_grid = !is.null(own),
    period = own$period, aggregate = own$aggregate,
    schema = new_schema(columns, frame$layout$covariates),
    time_entry = time_entry(frame$time, nrow(y)), units = units, na_rule = na_rule
  )
  if (length(columns) == 0 && !is.null(at) && !identical(dim(at), 1:0)) {
    fail("{.arg at} must be NULL, since there is no covariate.")
  }
  at <- if (length(columns) > 0 && !is.null(at)) target_columns(at, layout, "at")
  # A group that `at` names may first appear in a later chunk or another shard.
  if (!is.null(at)) layout <- with_fields(layout, schema = add_levels(layout$schema, at))
  input <- frame_input(frame, y, unname(columns), layout, threads)
  list(input = checked_input(input, na_rule), layout = layout, at = at)
}

# Checks a further frame against a fit's `layout` and `tally`.
later_input <- function(frame, layout, tally, threads) {
  y <- later_curves(frame$y, layout)
  for (arg in c("cluster", "time")) {
    if (arg %in% declared(frame) != arg %in% tally$declared) {
      fail("{.arg {arg}} must be given for all of a fit's rows, or for none.")
    }
  }
  columns <- if (length(layout$schema) > 0) as_columns(frame$x, "x", names(layout$schema))
  checked_input(frame_input(frame, y, columns, layout, threads), layout$na_rule, tally)
}

# `y` and `columns` are the frame's curves and covariates, once their classes are read.
frame_input <- function(frame, y, columns, layout, threads) {
  n <- nrow(y)
  new_input(y, if (is.null(columns)) no_covariates(n) else encode(columns, layout$schema, "x"),
            layout$schema, layout$cells, check_weights(frame$weights, n, layout$units$weights),
            as_cluster(frame$cluster, n), as_time(frame$time, layout$time_entry, n), frame$origin,
            frame$row_names, frame$row_ids, threads)
}

# Curves in the units, and on the grid, of a layout.
later_curves <- function(y, layout) {
  y <- onto_grid(unpack_curves(y, layout$grid), layout)
  grid <- own_axis(y)$grid
  advice <- c(i = if (!is.null(grid) && isTRUE(layout$own_grid)) {
    "{.fn pivot_curves} takes the fit as its {.arg grid}."
  })
  y <- as_curves(y, layout$units$y %||% curve_unit(y))
  points <- layout$points
  if (ncol(y) != length(layout$cells)) {
    fail(c("{.arg y} has {ncol(y)} column{?s}, but the fit has {length(layout$cells)}.", advice,
           i = if (ncol(y) == 1) "{.fn pivot_curves} makes curves from a row for each reading."))
  }
  other <- which(colnames(y) != points)[1]
  if (!is.na(other)) {
    fail(c("{.arg y} has other columns than the fit: column {other} is
            {.field {colnames(y)[other]}}, not {.field {points[other]}}.", advice))
  }
  if (isTRUE(layout$own_grid) && !is.null(grid) && !same_grid(layout$grid, grid)) {
    fail(c("{.arg y} is on another grid than the fit.", advice))
  }
  y
}

# The clusters as a factor. Its levels are the same text however the values are stored, so that a
# cluster stays the same across chunks and shards.
as_cluster <- function(cluster, n) {
  if (is.null(cluster)) {
    return(NULL)
  }
  values <- row_values(cluster, n, "cluster")
  if (inherits(values, "integer64")) values <- integer64_text(values)
  values <- as_plain(values, "`cluster`")
  distinct <- unique(values[!is.na(values)])
  names <- if (is.factor(values) || !is.numeric(unclass(values))) {
    enc2utf8(as.character(distinct))
  } else {
    sprintf("%.17g", as.double(distinct) + 0)
  }
  structure(match(values, distinct), levels = names, class = "factor")
}

# The schema entry that a fit's times are read by. The fit itself uses only their order.
time_entry <- function(time, n) {
  if (is.null(time)) {
    return(NULL)
  }
  values <- as_plain(row_values(time, n, "time"), "`time`")
  if (is.character(values)) {
    style <- guess_date_style(values)
    if (is_settled(style)) values <- text_dates(values, style, "`time`")
  }
  if (!covariate_type(values) %in% smooth_types && !is.ordered(values)) {
    fail_type("time", "numbers, dates, date-times, durations or an ordered factor", time)
  }
  entry <- new_schema_entry(values, "time", TRUE)
  if (is.ordered(values)) entry$levels <- levels(values)
  entry
}

as_time <- function(time, entry, n, arg = "time") {
  if (!is.null(time)) {
    encode_column(as_plain(row_values(time, n, "time"), "`time`"), entry, "time", arg)
  }
}

decode_time <- function(time, layout) decode(cbind(time), list(time = layout$time_entry))$time
