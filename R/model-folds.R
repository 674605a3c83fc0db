# Which rows are held out together, and the bounded sample that pilot fits use.

cv_folds <- 5

# A column of folds for the clusters and one for the `blocks` of time; or else one that deals single
# rows into `count` folds. A copy is held out with its original, which would predict it exactly.
deal_folds <- function(input, blocks, count = cv_folds) {
  groups <- group_numbers(input$x, input$schema)
  folds <- list(
    cluster = if (!is.null(input$cluster)) deal(unclass(input$cluster), row_places(input)),
    time = if (!is.null(blocks)) deal(blocks, blocks)
  )
  for (arg in declared(folds)) {
    if (varies_within(folds[[arg]], groups)) next
    note("{.arg {arg}} has one value in each group of rows, so cross-validation can't hold it out.")
    folds[[arg]] <- NULL
  }
  folds <- do.call(cbind, folds)
  originals <- find_ties(input)$original
  if (is.null(folds)) {
    return(cbind(deal(originals, row_places(input), count)))
  }
  folds[originals, , drop = FALSE]
}

varies_within <- function(values, groups) any(values != values[match(groups, groups)])

# Deals out the `units` like cards, in order of their rows' mean place. Every fold then spans the
# whole range.
deal <- function(units, places, count = cv_folds) {
  if (is.unsorted(units, strictly = TRUE)) {
    units <- match(units, unique(units))
    means <- rowsum(as.double(places), units) / tabulate(units)
    return(deal(seq_along(means), c(means), count)[units])
  }
  replace(integer(length(units)), order(places), rep_len(seq_len(count), length(units)))
}

# Each row's rank in the order of the covariates.
row_places <- function(input) {
  positions_in(order_rows(input$x, input$schema, columns = covariate_order(input$x)))
}

# The block of each time, without measuring the dependence. They are short, as folds should be,
# since new rows will follow old ones closely. NULL without times.
short_blocks <- function(time) {
  ranks <- rank_times(time)
  if (!is.null(ranks)) cut_times(ranks, floor(3 * sqrt(max(ranks))))
}

# The rank of each time among the distinct ones. Ranks make ties, holes and uneven steps harmless,
# since no time passes where there is no row.
rank_times <- function(time) if (!is.null(time)) match(time, sort(unique(time)))

cut_times <- function(ranks, count) as.integer(ceiling(as.double(ranks) * count / max(ranks)))

# These two bound a pilot's cost. Half the rows for one covariate would add up to a third to the
# squared error of a large fit, and fewer points would miss more narrow features.
pilot_rows <- c(one = 4000, several = 2000) # by numeric covariates
pilot_points <- 96 # whole cache lines

# Whether an input has more rows than any pilot. A spline then takes them in passes.
is_large <- function(input) count_observations(input) > max(pilot_rows)

# Some rows and points of an input. Its `time` is the rank of each row's among all the times.
pilot_sample <- function(input, after = integer()) {
  points <- ncol(input$y)
  columns <- as.integer(round(seq(1, points, length.out = min(points, pilot_points))))
  sample_input(with_fields(input, columns = columns, cells = input$cells[columns],
                           time = rank_times(input$time)),
               pilot_rows[[1 + (sum(is_smooth(input$schema)) > 1)]], after)
}
