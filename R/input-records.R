# The four records of data. The user's variables are a *frame*. Checking one gives an *input*, which
# holds the rows, and a *layout*, which reads more of them. A *tally* outlives the rows.

# The variables as the user gave them. `x` is a list of columns or anything that as_columns() takes.
# The last three are as in an input.
new_frame <- function(y, x = no_columns, weights = NULL, cluster = NULL, time = NULL, layout = NULL,
                      origin = NULL, row_names = NULL, row_ids = NULL) {
  list(y = y, x = x, weights = weights, cluster = cluster, time = time, layout = layout,
       origin = origin, row_names = row_names, row_ids = row_ids)
}

no_columns <- structure(list(), names = character()) # the `x` of a table without covariates

# Where the variables are found, and what they mean. first_input() settles all after `axis`.
#   response, covariates  their names
#   terms, subset         of a formula; its `variables` are those with a value for each row
#   weights, cluster, time  their expressions, with a formula
#   columns               of a source (input-columns.R)
#   axis, points          the title of the curves' axis, and their column names
#   grid, cells           where the points lie, and each one's weight in the norm
#   own_grid              whether the curves brought it, with any `period` and `aggregate`
#   schema, time_entry    how the covariates and the times are encoded (column-schema.R)
#   units, na_rule        the units of `y` and of `weights`, and the name of the `na.action`
new_layout <- function(response, covariates = NULL, terms = NULL, subset = NULL, weights = NULL,
                       cluster = NULL, time = NULL, columns = NULL) {
  list(response = response, covariates = covariates, terms = terms, subset = subset,
       variables = NULL, weights = weights, cluster = cluster, time = time, columns = columns,
       axis = NULL, points = NULL, grid = NULL, cells = NULL, own_grid = FALSE, period = NULL,
       aggregate = NULL, schema = list(), time_entry = NULL, units = NULL, na_rule = NULL)
}

# Where the points lie: the grid; else the numbers in evenly spaced names such as h00, h01, ...;
# else their positions.
point_places <- function(layout) {
  if (!is.null(layout$grid)) {
    return(layout$grid)
  }
  numbers <- suppressWarnings(as.double(sub("^[[:alpha:]_]*", "", layout$points)))
  steps <- diff(numbers)
  even <- length(steps) > 0 && !anyNA(steps) && steps[1] != 0 &&
    all(abs(steps / steps[1] - 1) < 1e-6)
  if (even) numbers else seq_along(layout$cells)
}

# Rows as the core reads them. checked_input() settles `rows`, and all from `digests` to `dropped`.
#   y              a double matrix, or a data frame of double columns; never copied
#   rows, columns  those of y in use, or NULL for all. `cells` weigh those columns.
#   x              the covariates of the rows in use, encoded by their `schema`
#   weights        their weights over `weight_unit`, or NULL
#   cluster, time  a factor and numbers, or NULL (input-frames.R)
#   digests        a hash of each one's curve
#   gaps           whether any has missing points
#   magnitude      the typical size of a value of y; the core finds one that is NULL
#   n, dropped     how many rows are in use, and which rows of y are not
#   origin         where y's rows are in the user's data, after a `subset`
#   row_names, row_ids  their row names there, if those are text, or other numbers than 1, 2, ...
#   threads        that may work on the rows
new_input <- function(y, x = no_covariates(nrow(y)), schema = list(), cells = rep(1, ncol(y)),
                      weights = NULL, cluster = NULL, time = NULL, origin = NULL, row_names = NULL,
                      row_ids = NULL, threads = 1) {
  if (nrow(x) != nrow(y)) {
    fail("{.arg x} must have a value for each of the {nrow(y)} row{?s} of
          {.arg y}, not {nrow(x)}.")
  }
  list(y = y, rows = NULL, columns = NULL, cells = cells, x = x, schema = schema, weights = weights,
       weight_unit = 1, cluster = cluster, time = time, digests = NULL, gaps = FALSE,
       magnitude = NULL, n = nrow(x), dropped = integer(), origin = origin, row_names = row_names,
       row_ids = row_ids, threads = threads)
}

no_covariates <- function(count) `dim<-`(numeric(), c(count, 0))

# What is known of all the rows that a fit has taken.
#   n, n_dropped  how many observations count, and how many rows were dropped
#   ranges        the least and greatest value of each covariate, as two rows
#   weighted      whether any row had a weight of its own
#   declared      which of "cluster" and "time" the rows had
#   alike         what undeclared_dependence() found, for a fit that has intervals without its data
#   gaps, magnitude, weight_unit  as in the input
new_tally <- function(input) {
  n <- count_observations(input)
  list(n = as.double(n), n_dropped = as.double(length(input$dropped)),
       ranges = if (n > 0) covariate_ranges(weighted_x(input)), weighted = !is.null(input$weights),
       declared = declared(input), alike = NULL, gaps = input$gaps, magnitude = input$magnitude,
       weight_unit = input$weight_unit)
}

add_tallies <- function(a, b) {
  with_fields(a, n = a$n + b$n, n_dropped = a$n_dropped + b$n_dropped,
              ranges = if (a$n + b$n > 0) covariate_ranges(rbind(a$ranges, b$ranges)),
              weighted = a$weighted || b$weighted, declared = union(a$declared, b$declared),
              alike = a$alike %||% b$alike, gaps = a$gaps || b$gaps,
              magnitude = if (a$magnitude > 0) a$magnitude else b$magnitude)
}

# An input with no rows, in the working units of those that a tally has counted.
empty_input <- function(layout, tally, threads) {
  input <- new_input(matrix(0, 0, length(layout$cells)), schema = layout$schema,
                     cells = layout$cells, threads = threads)
  with_fields(input, gaps = tally$gaps, magnitude = tally$magnitude)
}

covariate_ranges <- function(x) {
  ends <- function(values) c(min(values), max(values)) # range() would copy them
  vapply(seq_len(ncol(x)), function(j) ends(x[, j]), numeric(2))
}

# As for lm(), rows of weight zero do not count.
count_observations <- function(input) {
  if (is.null(input$weights)) input$n else sum(input$weights > 0)
}

# The covariates of the rows that count.
weighted_x <- function(input) {
  if (is.null(input$weights)) input$x else input$x[input$weights > 0, , drop = FALSE]
}

# Which of `cluster` and `time` an input, or a frame, has.
declared <- function(data) {
  c("cluster", "time")[c(!is.null(data[["cluster"]]), !is.null(data[["time"]]))]
}
