# The grid that suits a long table's curves.

least_shared <- 0.6 # of the table's distinct times, that a curve has on average
fewest_points <- 10 # of an interpolated grid
round_seconds <- c(1, 2, 5, 10, 15, 30, 60 * c(1, 2, 5, 10, 15, 30), 3600 * c(1, 2, 3, 6, 12))

# Adds the `grid` to a plan, and whether it was `chosen` here; whether readings are `placed` on it
# rather than interpolated; whether series run `unbroken` from one period into the next; and whether
# holes are judged `by_series` rather than by the whole table's pace.
with_grid <- function(plan, cuts) {
  check_grid_reach(plan)
  plan$chosen <- is.null(plan$grid) && is.null(plan$grid_step)
  plan$unbroken <- is_unbroken(cuts, plan)
  own <- if (plan$chosen || is.null(plan$lattice) || is.null(plan$periods)) own_grid(cuts, plan)
  # Uneven times that the curves share have no step, so a long interval is no sign of a hole.
  uneven <- isTRUE(mean(are_alike(diff(as.double(own)), plan$pace$step)) <= 1 / 2)
  if (uneven) plan$pace <- plan$stepless
  plan$grid <- if (plan$chosen) {
    own %||% even_grid(cuts, plan, round_step(cuts, plan), usual_span(cuts))
  } else {
    plan$grid %||% even_grid(cuts, plan, plan$grid_step, whole_span(cuts))
  }
  plan$placed <- !is.null(own) && all(plan$grid %in% own)
  max_gap <- plan$max_gap %||% if (plan$placed && (uneven || is.null(plan$lattice))) 0
  plan$by_series <- is.null(max_gap) && !uneven
  plan$pace$longest <- max_gap %||% plan$pace$longest
  plan$axis <- plan_axis(plan)
  plan
}

is_unbroken <- function(cuts, plan) {
  !is.null(plan$periods) &&
    isTRUE(plan$periods$step - diff(usual_span(cuts)) <= pace_rule()$hole * plan$pace$step)
}

# Where the readings of the last point end: a step on or, if the steps differ, with the period.
grid_end <- function(plan) {
  steps <- diff(plan$grid)
  end <- plan$periods$step %||% Inf
  even <- length(steps) > 0 && (is.infinite(end) || all(abs(steps / steps[1] - 1) < written_error))
  if (even) min(max(plan$grid) + steps[length(steps)], end) else end
}

check_grid_reach <- function(plan) {
  interval <- plan$pace$step
  alike <- pace_rule()$alike
  reach <- c(fewest_points * plan$grid_step, if (length(plan$grid) > 1) diff(range(plan$grid)))
  if (plan$bare_grid && plan$entry$type == "date-time" && isTRUE(reach < alike * interval)) {
    fail(c("{.arg grid} spans far less than the gap between two readings.",
           i = "Plain numbers are seconds. Use {.code as.difftime(grid, units = \"hours\")}."))
  }
  if (isTRUE(plan$grid_step > plan$periods$step)) {
    fail("The step of {.arg grid} must be no longer than {.arg period}.")
  }
  shortest <- plan$fastest %||% interval
  if (!is.null(plan$aggregate) && isTRUE((1 + alike) * given_step(plan) < shortest)) {
    fail("{.arg aggregate} needs a {.arg grid} no finer than the readings, which are
          {label_length(shortest, plan$entry)} apart.")
  }
}

# The times that most curves already share, or NULL if they share too few.
own_grid <- function(cuts, plan) {
  lattice <- plan$lattice
  one_rate <- is.null(plan$fastest)
  if (!is.null(lattice) && !is.null(plan$periods) && one_rate) {
    return(lattice_grid(cuts, plan))
  }
  curves <- length(cuts$firsts)
  distinct <- unique(cuts$positions)
  filled <- (length(cuts$positions) - length(cuts$ties)) / length(distinct) / curves
  shared <- filled > if (one_rate) least_shared else nearly_all
  full <- !is.null(lattice) && one_rate &&
    (curves == 1 || length(distinct) * lattice$step >= nearly_all * diff(range(distinct)))
  if (shared && !full) {
    sort(distinct)
  } else if (!is.null(lattice)) {
    sort(c(lattice_grid(cuts, plan), if (shared) meant_off_lattice(distinct, cuts, lattice)))
  }
}

# Those of some times that are off the lattice, and yet in most curves.
meant_off_lattice <- function(times, cuts, lattice) {
  off <- times[abs(off_lattice(times, lattice$origin, lattice$step)) > lattice$tolerance]
  if (length(off) > 0) {
    off[tabulate(match(cuts$positions, off), length(off)) > max(length(cuts$firsts) / 2, 1)]
  }
}

# The lattice's points in a curve. With under three curves that is the whole period, since the first
# and the last may be partial; with more, the span of the readings.
lattice_grid <- function(cuts, plan) {
  step <- plan$lattice$step
  steps <- (plan$periods$step %||% 0) / step
  if (abs(steps - round(steps)) > written_error) {
    return(NULL)
  }
  phase <- (plan$lattice$origin - (plan$periods$origin %||% 0)) %% step
  if (min(phase, step - phase) <= plan$fuzz) phase <- 0
  span <- if (steps > 0 && length(cuts$firsts) < 3) {
    c(0, round(steps) - 1) * step
  } else {
    whole_span(cuts) - phase
  }
  phase + multiples(span, step, cuts, plan)
}

multiples <- function(span, step, cuts, plan) {
  slack <- written_error + plan$fuzz / step
  ends <- c(ceiling(span[1] / step - slack), floor(span[2] / step + slack))
  check_pivot_memory(length(cuts$firsts), diff(ends) + 1)
  step * seq(ends[1], max(ends))
}

check_pivot_memory <- function(curves, points) {
  check_memory(curves * points, paste("A `grid` of", format_count(points), "points for",
                                      format_count(curves), "curves"))
}

whole_span <- function(cuts) {
  c(min(cuts$positions[cuts$firsts]), max(cuts$positions[last_places(cuts)]))
}

# From the 10% quantile of the curves' first positions to the 90% quantile of their last.
usual_span <- function(cuts) {
  early <- function(places) stats::quantile(places, 1 - nearly_all, type = 1, names = FALSE)
  c(early(cuts$positions[cuts$firsts]), -early(-cuts$positions[last_places(cuts)]))
}

even_grid <- function(cuts, plan, step, span) {
  if (plan$unbroken) span <- c(0, plan$periods$step - pace_rule()$alike * step)
  # An aggregated point holds the readings from it up to the next.
  if (!is.null(plan$aggregate)) span[1] <- floor((span[1] + plan$fuzz) / step) * step
  multiples(span, step, cuts, plan)
}

# A round step that is no longer than the usual interval between readings.
round_step <- function(cuts, plan) {
  if (isTRUE(plan$entry$frequency > 1)) {
    return(1 / floor(plan$entry$frequency))
  }
  interval <- plan$pace$step * if (plan$pace$steady) 1 + pace_rule()$alike else 1
  most <- min(interval, diff(usual_span(cuts)) / fewest_points, na.rm = TRUE)
  if (most == 0) {
    fail("The curves have too few readings to choose a {.arg grid} from: check {.arg id} and
          {.arg time}.")
  }
  second <- second_of(plan$entry)
  unit <- if (is.null(second)) 1 else second * if (most >= 86400 * second) 86400 else 1
  steps <- c(unit * c(1, 2, 5) * 10^floor(log10(most / unit)))
  if (!is.null(second) && most >= second && most < 86400 * second) steps <- round_seconds * second
  max(steps[steps <= most * (1 + 1e-9)], if (plan$entry$type == "Date") 1)
}
