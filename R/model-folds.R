# Which rows are held out together.

cv_folds <- 5

# A column of folds for the clusters and one for the `blocks` of time; or else one for single rows,
# of which there are `count`.
deal_folds <- function(input, schema, blocks, count = cv_folds) {
  groups <- group_numbers(input$x, schema)
  folds <- list(
    cluster = if (!is.null(input$cluster)) deal(unclass(input$cluster), row_places(input, schema)),
    time = if (!is.null(blocks)) deal(blocks, blocks)
  )
  for (arg in declared(folds)) {
    if (varies_within(folds[[arg]], groups)) next
    note("{.arg {arg}} has one value in each group of rows, so cross-validation can't hold it out.")
    folds[[arg]] <- NULL
  }
  folds <- do.call(cbind, folds)
  if (is.null(folds)) {
    return(cbind(deal(first_copies(input, schema), row_places(input, schema), count)))
  }
  folds[first_copies(input, schema), , drop = FALSE]
}

varies_within <- function(values, groups) any(values != values[match(groups, groups)])

# The rows' clusters; but NULL if those are groups too, which have effects of their own.
noise_clusters <- function(input, schema) {
  cluster <- input[["cluster"]]
  if (!is.null(cluster) && varies_within(unclass(cluster), group_numbers(input$x, schema))) cluster
}

# Dealing out the units in order of their mean place gives every fold the whole range.
deal <- function(units, places, count = cv_folds) {
  units <- match(units, unique(units))
  if (max(units) < length(units)) places <- rowsum(as.double(places), units) / tabulate(units)
  as.integer((order(order(places))[units] - 1) %% count + 1)
}

row_places <- function(input, schema) {
  order(order_rows(input$x, schema, columns = covariate_order(input$x)))
}

# The first row with each row's curve and covariates. A row that was loaded twice must be held out
# with its copy, which would predict it exactly. But a curve that more than the square root of a
# group's rows share, such as an idle day, is a common value, and each such row is new evidence.
first_copies <- function(input, schema) {
  rows <- seq_len(input$n)
  if (!anyDuplicated(input$digests)) {
    return(rows)
  }
  groups <- group_numbers(input$x, schema)
  common <- is_common(count_alike(cbind(groups, input$digests)), count_alike(cbind(groups)))
  kinds <- row_kinds(cbind(input$x, input$digests))
  ifelse(common, rows, match(kinds, kinds))
}

is_common <- function(count, rows) count^2 > rows

# For each row of a matrix, how many are equal to it.
count_alike <- function(x) {
  kinds <- row_kinds(x + 0)
  tabulate(kinds)[kinds]
}
