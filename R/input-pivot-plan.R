# How to make curves of a long table. A pivot holds the user's arguments. A plan has them in the
# numbers of the times, and adds what the first readings showed (input-spacing.R).

# say() gives each message once, however many chunks call for it.
new_pivot <- function(values, time, id = NULL, period = NULL, grid = NULL, tz = NULL,
                      max_gap = NULL, duplicates = NULL) {
  said <- character()
  say <- function(message, once = TRUE) {
    if (!once || !message[1] %in% said) note(message, parent.frame())
    said <<- union(said, message[1])
  }
  list(values = values, time = time, id = id, period = period, grid = grid, tz = tz,
       max_gap = max_gap, duplicates = duplicates, say = say)
}

new_plan <- function(pivot, entry) {
  plan <- c(pivot[c("duplicates", "say")], list(entry = entry))
  plan$periods <- as_periods(pivot$period, entry)
  plan$max_gap <- if (!is.null(pivot$max_gap)) as_length(pivot$max_gap, entry, "max_gap", 0)
  grid <- if (!is.null(pivot$grid)) plain_times(pivot$grid, arg = "grid")
  if (length(grid) == 1) {
    plan$grid <- as_length(grid, entry, "grid")
    plan$bare_step <- is.null(unit_of(grid))
  } else if (!is.null(grid)) {
    offsets <- list(type = "numeric", unit = entry_unit(entry))
    plan$grid <- encode_column(grid, if (is.null(plan$periods)) entry else offsets, "grid", "grid")
    if (length(grid) == 0 || !is_monotone(plan$grid) || is.unsorted(plan$grid)) {
      fail("{.arg grid} must be finite and strictly increasing.")
    }
    if (!is.null(plan$periods) && (min(plan$grid) < 0 || max(plan$grid) >= plan$periods$step)) {
      fail("{.arg grid} must lie within one {.arg period}, counted from its start.")
    }
  }
  plan
}

# A length of time, in the numbers that the times are held as.
as_length <- function(value, entry, arg, least = .Machine$double.xmin) {
  what <- paste0("`", arg, "`")
  plain <- as_plain(value, what)
  if (!is.null(unit_of(plain)) && is.null(entry_unit(entry))) {
    fail("{.arg {arg}} must be a plain number, as {.arg time} is.")
  }
  number <- length_in_unit(plain, entry_unit(entry), what)
  if (!is.numeric(number) || length(number) != 1 || !isTRUE(number >= least) ||
      (least > 0 && is.infinite(number))) {
    fail_type(arg, "a positive number or a difftime", value)
  }
  as.double(number)
}

# The lattice on which periods begin, and their `name` if they are the calendar's.
as_periods <- function(period, entry) {
  if (is.null(period)) {
    return(NULL)
  }
  name <- if (is.character(period)) period
  if (!is.null(name) && entry$type == "numeric") {
    fail(c("{.arg period} can be {.val {name}} only if {.arg time} holds dates or date-times.",
           i = "For seconds since 1970, use {.fn .POSIXct}, or in SQLite
                {.code datetime(time, 'unixepoch')}."))
  }
  step <- if (is.null(name)) as_length(period, entry, "period") else new_cycle(entry, name, "time")
  step <- step[[1]]
  origin <- if (is_dated(entry) && !identical(name, "year")) first_monday * day_length(entry) else 0
  list(origin = origin, step = step, name = name)
}

with_sampling <- function(plan, cuts) {
  reach <- if (length(plan$grid) > 1) diff(range(plan$grid)) else 10 * plan$grid[plan$bare_step]
  if (isTRUE(reach < stats::median(plan$gaps) / 10) && plan$entry$type == "date-time") {
    fail(c("{.arg grid} spans far less than the gap between two readings.",
           i = "Plain numbers are seconds. Use {.code as.difftime(grid, units = \"hours\")}."))
  }
  sampling <- choose_sampling(cuts, plan)
  plan$chosen <- is.null(plan$grid)
  plan[names(sampling)] <- sampling
  plan$axis <- plan_axis(plan)
  if (plan$chosen && !plan$placed) {
    plan$say(c("Interpolated to a {.arg grid} of {length(plan$grid)} point{?s}, from
                {plan$axis$labels[1]} to {rev(plan$axis$labels)[1]},
                {label_length(diff(plan$grid)[1], plan$entry)} apart.",
               i = "Gaps over {.arg max_gap}, {label_length(plan$max_gap, plan$entry)}, stay."))
  }
  plan
}

label_length <- function(length, entry) {
  second <- second_of(entry)
  format(if (is.null(second)) length else .POSIXct(length / second) - .POSIXct(0), digits = 3)
}

# The grid as the user sees it, with its title, its period and its points' `labels`.
plan_axis <- function(plan) {
  entry <- plan$entry
  seconds <- plan$grid / (second_of(entry) %||% 1)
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
  list(grid = grid, axis = plan$entry$name,
       labels = make.unique(label_values(cbind(plan$grid), list(grid = entry))))
}
