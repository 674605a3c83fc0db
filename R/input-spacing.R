# How a long table's readings are spaced, and the grid that suits them.

spacing_sample <- 20000 # gaps between readings
least_on_lattice <- 0.9 # of the readings, for them to count as regular
round_seconds <- c(1, 2, 5, 10, 15, 30, 60 * c(1, 2, 5, 10, 15, 30), 3600 * c(1, 2, 3, 6, 12))

# A second, in the numbers that times are held as; NULL if those have no such unit.
second_of <- function(entry) {
  unit <- entry_unit(entry)
  if (inherits(unit, "difftime")) in_unit(.difftime(1, "secs"), unit)
}

# A sample of the `gaps` within series; the `lattice` that the readings lie on, if there is one; and
# the `fuzz` of rounding in a time.
measure_spacing <- function(clock, second) {
  count <- length(clock$order) - 1
  places <- if (count > spacing_sample) ceiling(golden(spacing_sample) * count) else seq_len(count)
  rows <- clock$order[places]
  later <- clock$order[places + 1]
  gaps <- clock$times[later] - clock$times[rows]
  within <- if (is.null(clock$series)) TRUE else clock$series[later] == clock$series[rows]
  gaps <- gaps[within & gaps > 0]
  list(gaps = gaps, lattice = if (length(gaps) > 0) find_lattice(clock$times[rows], gaps, second),
       fuzz = 8 * .Machine$double.eps * max(abs(clock$times[c(1, rows)])))
}

find_lattice <- function(times, gaps, second) {
  # Many readings show a step even if most of them are missing.
  least_share <- if (length(gaps) < 100) 1 / 2 else 1 / 4
  for (typical in stats::quantile(gaps, c(0.5, 0.2), type = 1)) {
    near <- abs(gaps / typical - 1) < 0.4
    if (mean(near) <= least_share) next
    steps <- c(mean(gaps[near]), typical)
    # The roundest step that fits about as well as any.
    lattices <- lapply(unique(c(signif(steps[1], 1:4), steps)), lattice_of, times, second)
    misses <- vapply(lattices, `[[`, 0, "miss")
    best <- lattices[[which(misses <= 1.2 * min(misses) + 1e-9)[1]]]
    if (best$share >= least_on_lattice) return(best)
  }
}

off_lattice <- function(times, origin, step) (times - origin + step / 2) %% step - step / 2

lattice_of <- function(step, times, second) {
  late_seconds <- 15
  off <- function(origin) off_lattice(times, origin, step)
  angles <- 2 * pi * (times %% step) / step
  origin <- atan2(sum(sin(angles)), sum(cos(angles))) / (2 * pi) * step
  origin <- origin + stats::median(off(origin))
  miss <- mean(abs(off(origin))) / step
  tolerance <- min(step / 4, max(step / 10, late_seconds * second), 3600 * second)
  if (is.null(second)) tolerance <- step / 20
  # A clock's stamps are meant to be round; other numbers are, within their noise.
  slack <- max(3 * stats::median(abs(off(origin))), 1e-9 * step, 2 * late_seconds * second)
  round <- c(0, if (!is.null(second)) round(origin / (60 * second)) * 60 * second,
             signif(origin, 1:3), origin)
  origin <- round[which(abs(round - origin) <= min(slack, tolerance))[1]]
  misses <- abs(off(origin))
  list(origin = origin, step = step, tolerance = tolerance, miss = miss, exact = all(misses == 0),
       share = mean(misses <= tolerance))
}

# The `grid`, the `max_gap`, and whether readings are `placed` rather than interpolated.
choose_sampling <- function(cuts, plan) {
  own <- if (is.null(plan$grid) || is.null(plan$lattice)) own_grid(cuts, plan)
  grid <- plan$grid %||% own %||% even_grid(cuts, plan, round_step(cuts, plan))
  if (length(plan$grid) == 1) grid <- even_grid(cuts, plan, plan$grid)
  placed <- !is.null(own) && all(grid %in% own)
  # Five times as long as nine gaps in ten is a hole, not chance.
  usual <- 5 * stats::quantile(plan$gaps, 0.9, names = FALSE)
  # Series may each be regular, though their stamps do not line up.
  step <- plan$lattice$step %||% stats::median(plan$gaps)
  steady <- length(plan$gaps) >= 20 && mean(abs(plan$gaps / step - 1) < 0.1) >= least_on_lattice
  if (!is.null(plan$lattice) || steady) usual <- 1.5 * step
  if (is.na(usual) || (placed && is.null(plan$lattice))) usual <- 0
  list(grid = grid, placed = placed, max_gap = plan$max_gap %||% usual)
}

# The points that the curves share already, or NULL.
own_grid <- function(cuts, plan) {
  if (!is.null(plan$lattice) && !is.null(plan$periods)) {
    return(lattice_grid(cuts, plan))
  }
  distinct <- sort(unique(cuts$positions))
  readings <- length(cuts$positions) - length(cuts$ties)
  shared <- readings > 0.6 * length(distinct) * length(cuts$firsts)
  step <- plan$lattice$step
  full <- length(cuts$firsts) == 1 || isTRUE(length(distinct) * step >= 0.8 * diff(range(distinct)))
  if (!is.null(step) && (!shared || full)) {
    # A time off the lattice that most curves have is meant.
    off <- distinct[abs(off_lattice(distinct, plan$lattice$origin, step)) > plan$lattice$tolerance]
    counts <- if (shared && length(off) > 0) tabulate(match(cuts$positions, off), length(off))
    sort(c(lattice_grid(cuts, plan), off[counts > max(length(cuts$firsts) / 2, 1)]))
  } else if (shared) {
    distinct
  }
}

# The whole period, unless several curves agree that part of it is never read.
lattice_grid <- function(cuts, plan) {
  step <- plan$lattice$step
  steps <- (plan$periods$step %||% 0) / step
  if (abs(steps - round(steps)) > 1e-6) {
    return(NULL)
  }
  phase <- (plan$lattice$origin - (plan$periods$origin %||% 0)) %% step
  if (min(phase, step - phase) <= plan$fuzz) phase <- 0
  slack <- 1e-6 + plan$fuzz / step
  ends <- if (steps > 0 && length(cuts$firsts) < 3) {
    c(0, round(steps) - 1)
  } else {
    ends <- (c(min(cuts$positions), max(cuts$positions)) - phase) / step
    c(ceiling(ends[1] - slack), floor(ends[2] + slack))
  }
  phase + multiples(ends, step, cuts)
}

multiples <- function(ends, step, cuts) {
  check_pivot_memory(length(cuts$firsts), diff(ends) + 1)
  step * seq(ends[1], max(ends))
}

check_pivot_memory <- function(curves, points) {
  check_memory(curves * points, paste("A `grid` of", format_count(points), "points for",
                                      format_count(curves), "curves"))
}

# From where a tenth of the curves have begun to where a tenth have yet to end.
usual_span <- function(cuts) {
  lasts <- c(cuts$firsts[-1] - 1, length(cuts$positions))
  c(stats::quantile(cuts$positions[cuts$firsts], 0.1, type = 1, names = FALSE),
    -stats::quantile(-cuts$positions[lasts], 0.1, type = 1, names = FALSE))
}

even_grid <- function(cuts, plan, step) {
  span <- if (is.null(plan$grid)) usual_span(cuts) else range(cuts$positions)
  multiples(c(ceiling(span[1] / step - 1e-9), floor(span[2] / step + 1e-9)), step, cuts)
}

# No longer than the usual gap, and short enough for ten points.
round_step <- function(cuts, plan) {
  most <- min(stats::median(plan$gaps), diff(usual_span(cuts)) / 10, na.rm = TRUE)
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
