# How to make curves of a long table. A *pivot* holds the user's arguments, and a ledger. A *plan*
# has them in the numbers of the times, and adds the spacing and the grid that the first readings
# show.

new_pivot <- function(values, time, id = NULL, period = NULL, grid = NULL, tz = NULL,
                      max_gap = NULL, duplicates = NULL, stamps = "start", origin = NULL,
                      na = NULL, aggregate = NULL, cycles = NULL, time_kind = NULL) {
  c(as.list(environment()), list(ledger = new_ledger()))
}

new_plan <- function(pivot, entry) {
  plan <- c(pivot[c("duplicates", "stamps", "aggregate", "ledger")], list(entry = entry))
  plan$periods <- as_periods(pivot$period, pivot$origin, entry)
  plan["max_gap"] <- list(if (!is.null(pivot$max_gap)) {
    as_length(pivot$max_gap, entry, "max_gap", 0)
  })
  earlier <- is.list(pivot$grid) && !is.object(pivot$grid) && !is.null(pivot$grid[["shown"]])
  grid <- if (earlier) pivot$grid[["shown"]] else pivot$grid
  if (!is.null(grid)) grid <- plain_times(grid, arg = "grid")
  plan$bare_grid <- is.null(unit_of(grid))
  plan$earlier <- earlier
  stepped <- length(grid) == 1 && !earlier
  plan["grid_step"] <- list(if (stepped) as_length(grid, entry, "grid"))
  plan["grid"] <- list(if (!stepped && !is.null(grid)) grid_positions(grid, plan))
  plan
}

# From the points as given, or as an earlier result shows them, to their places in a curve.
grid_positions <- function(grid, plan) {
  periods <- plan$periods
  if (is.null(periods) && is_dated(plan$entry) && !is.null(unit_of(grid))) {
    fail("{.arg grid} holds times within a period, so it needs a {.arg period}.")
  }
  offsets <- list(type = "numeric", unit = entry_unit(plan$entry))
  positions <- encode_column(grid, if (is.null(periods)) plan$entry else offsets, "grid", "grid")
  if (plan$earlier) {
    positions <- positions - (periods$shown_from %||% 0)
  } else if (inherits(grid, "hms") && identical(periods$name, "day")) {
    positions <- (positions - periods$shown_from) %% periods$step
  }
  check_positions(positions, periods, plan$earlier)
}

check_positions <- function(positions, periods, earlier) {
  if (length(positions) == 0 || !is_monotone(positions) || is.unsorted(positions)) {
    fail("{.arg grid} must be finite and strictly increasing.")
  }
  if (!is.null(periods) && (min(positions) < 0 || max(positions) >= periods$step)) {
    fail(c("{.arg grid} must lie within one {.arg period}, counted from its start.",
           i = if (earlier) "Give the {.arg period} and {.arg origin} that made that grid."))
  }
  positions
}

# The grid as the user sees it, with its title, its period and its points' `labels`.
plan_axis <- function(plan) {
  entry <- plan$entry
  seconds <- (plan$grid + (plan$periods$shown_from %||% 0)) / (second_of(entry) %||% 1)
  period <- plan$periods$name
  if (inherits(entry$unit, "hms") && all(seconds >= 0 & seconds < 86400)) period <- "day"
  if (!is.null(period)) {
    grid <- .difftime(seconds, "secs")
    units(grid) <- if (period == "day") "hours" else "days"
    return(list(grid = grid, axis = paste("Time of", period), period = period,
                labels = period_labels(seconds, period)))
  }
  if (!is.null(plan$periods) && is_dated(entry)) {
    entry <- list(type = "duration", unit = entry_unit(entry))
  }
  grid <- decode(cbind(plan$grid), list(grid = entry))[[1]]
  if (!is.null(entry$unit)) attributes(grid) <- attributes(entry$unit)
  labels <- season_labels(plan) %||% label_values(cbind(plan$grid), list(grid = entry))
  list(grid = grid, axis = plan$entry$name, labels = make.unique(labels))
}

# The months or quarters of a series that counts in years; NULL for any other grid.
season_labels <- function(plan) {
  names <- plan$entry$seasons
  places <- (plan$grid + (plan$periods$origin %||% NA)) * length(names)
  if (!is.null(names) && isTRUE(all(abs(places - round(places)) < 1e-3))) {
    names[round(places) %% length(names) + 1]
  }
}

# The shortest step of the grid that was given, if one was.
given_step <- function(plan) plan$grid_step %||% if (length(plan$grid) > 1) min(diff(plan$grid))

first_point <- function(plan) (plan$periods$origin %||% 0) + (plan$grid[1] %||% 0)
