# From a table, a list of the user's `y`, `x`, `weights`, `cluster` and `time`, to an input.
#
# A layout says how tables are read and what the user calls their parts: the `response`, the
# curves' `points`, `grid`, `axis`, `period` and `aggregate`, whether that was their `own_grid`, the
# `units` of y and the weights, the `na_rule`, and a formula's `terms` or a source's `columns`.

no_columns <- structure(list(), names = character()) # the `x` of a table without covariates

# Checks the first, or only, table of a fit, which settles its schema and layout.
first_input <- function(table, at, settings) {
  table$y <- unpack_curves(table$y, settings$grid)
  units <- list(y = curve_unit(table$y), weights = unit_of(table$weights))
  y <- as_curves(table$y, units$y)
  layout <- c(table$layout, list(points = colnames(y), grid = settings$grid, units = units,
                                 na_rule = settings$na_rule))
  if (is.null(settings$grid)) {
    own <- own_axis(table$y)
    layout[names(own)] <- own
  }
  layout$own_grid <- is.null(settings$grid) && !is.null(layout$grid)
  layout$axis <- layout[["axis"]] %||% names(dimnames(y))[2]
  layout$time_entry <- time_entry(table[["time"]], nrow(y))
  columns <- if (!identical(table$x, no_columns)) as_columns(table$x, "x")
  schema <- new_schema(columns, layout$covariates)
  if (length(schema) == 0 && !is.null(at) && !identical(dim(at), 1:0)) {
    fail("{.arg at} must be NULL, since there is no covariate.")
  }
  if (length(schema) == 0) at <- NULL
  if (!is.null(at)) {
    at <- target_columns(at, layout, schema, "at")
    # A group named here may first appear in a later chunk or another shard.
    schema <- add_levels(schema, at)
  }
  x <- if (length(schema) == 0) no_covariates(nrow(y)) else encode(unname(columns), schema, "x")
  input <- new_input(y, x, table$weights, settings$na_rule,
                     cluster = as_cluster(table[["cluster"]], nrow(y)),
                     time = as_time(table[["time"]], layout$time_entry, nrow(y)),
                     origin = table$origin, row_names = table$row_names,
                     threads = settings$control$threads)
  list(input = input, schema = schema, at = at, layout = layout)
}

# Checks a further table against a fit's, and gives it the same working units.
later_input <- function(table, fit, threads = fit$spec$control$threads) {
  y <- later_curves(table$y, fit)
  schema <- fit$spec$schema
  x <- no_covariates(nrow(y))
  if (length(schema) > 0) x <- encode(as_columns(table$x, "x", names(schema)), schema, "x")
  for (arg in c("cluster", "time")) {
    if (arg %in% declared(table) != arg %in% fit$tally$declared) {
      fail("{.arg {arg}} must be given for all of a fit's rows, or for none.")
    }
  }
  weights <- check_weights(table$weights, nrow(y), fit$layout$units$weights)
  new_input(y, x, weights, fit$layout$na_rule, cluster = as_cluster(table[["cluster"]], nrow(y)),
            time = as_time(table[["time"]], fit$layout$time_entry, nrow(y)), like = fit$tally,
            threads = threads)
}

later_curves <- function(y, fit) {
  y <- onto_grid(unpack_curves(y, fit$layout$grid), fit$layout)
  grid <- own_axis(y)$grid
  advice <- c(i = if (!is.null(grid) && isTRUE(fit$layout$own_grid)) {
    "{.fn pivot_curves} takes the fit as its {.arg grid}."
  })
  y <- as_curves(y, fit$layout$units$y %||% curve_unit(y))
  points <- fit$layout$points
  if (ncol(y) != length(fit$spec$cells)) {
    fail(c("{.arg y} has {ncol(y)} column{?s}, but the fit has {length(fit$spec$cells)}.", advice,
           i = if (ncol(y) == 1) "{.fn pivot_curves} makes curves from a row for each reading."))
  }
  other <- which(colnames(y) != points)[1]
  if (!is.na(other)) {
    fail(c("{.arg y} has other columns than the fit: column {other} is
            {.field {colnames(y)[other]}}, not {.field {points[other]}}.", advice))
  }
  if (isTRUE(fit$layout$own_grid) && !is.null(grid) && !same_grid(fit$layout$grid, grid)) {
    fail(c("{.arg y} is on another grid than the fit.", advice))
  }
  y
}

# What stands in `newdata` where the fit's curves did; NULL if nothing does.
find_response <- function(newdata, fit) {
  layout <- fit$layout
  if (!is.null(layout$terms)) {
    call <- term_calls(layout$terms)[[1]]
    if (all(intersect(all.vars(call), layout$variables) %in% names(newdata))) {
      evaluate <- new_evaluator(newdata, environment(layout$terms), "newdata",
                                attr(layout$terms, "units"))
      evaluate(call, list(cbind = bind_curves))
    }
  } else if (layout$response %in% names(newdata)) {
    newdata[[layout$response]]
  } else if (!is.null(layout$points) && all(layout$points %in% names(newdata))) {
    list2DF(as.list(newdata)[layout$points])
  }
}

# y[i, ] of a matrix is a vector, and stands for one row.
as_chunk_curves <- function(y, fit) {
  points <- length(fit$spec$cells)
  if (holds_numbers(y) && is.null(dim(y)) && points > 1 && length(y) == points) list(y) else y
}
