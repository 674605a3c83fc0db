# From readings to a table of curves.

pivot_table <- function(data, pivot) {
  readings <- if (nrow(data) > 0) new_readings(data, pivot)
  if (length(readings$rows) == 0) {
    fail(c("{.arg data} has no readings.",
           i = if (nrow(data) > 0) "Each row's {.arg time} or {.arg id} is missing."))
  }
  first <- first_cuts(readings, pivot)
  plan <- with_grid(first$plan, first$cuts)
  table <- curves_table(readings, first$cuts, plan)
  tell_ledger(pivot$ledger, plan)
  table
}

# The `plan` that these readings suggest, but for its grid; and their `cuts`.
first_cuts <- function(readings, pivot) {
  plan <- new_plan(pivot, readings$entry)
  clock <- read_clock(readings, plan)
  plan <- c(plan, measure_spacing(clock, plan), clock["closed_pace"])
  # A stamp just before a change of the clocks may belong after it, by the lattice's tolerance.
  changes <- length(c(clock$zone$at, clock$leap$at))
  if (changes > 0 && isFALSE(plan$lattice$exact)) clock <- read_clock(readings, plan)
  list(plan = plan, cuts = cut_curves(clock, plan))
}

# The table of the curves that are kept.
curves_table <- function(readings, cuts, plan) {
  check_pivot_memory(length(cuts$firsts) * length(readings$values), length(plan$grid))
  heads <- curve_heads(readings, cuts, plan)
  names <- if (length(heads) > 0) curve_names(heads)
  skipped <- if (is.null(plan$aggregate)) skipped_points(cuts, plan)
  combined <- duplicate_combiner(readings, cuts, plan)
  matrices <- Map(function(values, unit, cycle) {
    parts <- lapply(coordinates(values, cycle), function(part) {
      resample_readings(cuts, combined(part), plan, grid_end(plan))
    })
    record(plan$ledger, attr(parts[[1]], "losses"))
    curves <- from_coordinates(parts, cycle)
    parts <- NULL # so that the curves are changed in place
    curves[skipped] <- NA
    attributes(curves) <- list(dim = dim(curves), dimnames = list(names, plan$axis$labels))
    new_gridded(curves, plan$axis$grid, plan$axis$axis, plan$axis$period, unit, plan$aggregate)
  }, readings$values, readings$units, readings$cycles)
  columns <- c(heads, matrices, constant_columns(readings$others, cuts, plan))
  record(plan$ledger, list(
    moved = cuts$moved[cuts$kept], offsets = !is.null(cuts$offsets),
    rates = !is.null(plan$rates) && (plan$by_series || !plan$placed),
    interpolated = plan$chosen && !plan$placed, closing = ends_on_period(cuts, plan),
    cyclic = as.character(names(Filter(length, readings$cycles)))
  ))
  plan$ledger$farthest <- max(plan$ledger$farthest, cuts$farthest)
  table <- new_table(rlang::set_names(columns, make.unique), length(cuts$firsts))
  if (all(cuts$kept)) table else table_rows(table, which(cuts$kept))
}

# The ids and the start of each curve.
curve_heads <- function(readings, cuts, plan) {
  firsts <- cuts$order[cuts$firsts]
  heads <- lapply(readings$ids, take_rows, firsts)
  if (is.null(plan$periods)) {
    return(heads)
  }
  numbers <- unique(cuts$periods)
  start <- take_rows(period_starts(numbers, plan), match(cuts$periods, numbers))
  if (inherits(start, "POSIXct") && !is.null(cuts$offsets)) start <- start - cuts$offsets[firsts]
  c(heads, list(start = start))
}

curve_names <- function(heads) do.call(paste, unname(lapply(heads, id_text)))

# The row and column of each point that its clock skipped.
skipped_points <- function(cuts, plan) {
  periods <- plan$periods
  skips <- apply_changes(jumps(cuts$zone, 1), cuts$leap) - periods$origin
  cells <- lapply(seq_len(length(skips) / 2), function(k) {
    period <- floor(skips[1, k] / periods$step)
    points <- which(is_within(plan$grid + period * periods$step, skips[, k]))
    as.matrix(expand.grid(which(cuts$periods == period), points))
  })
  do.call(rbind, c(list(matrix(0L, 0, 2)), cells))
}

# Each curve's value of the columns that have only one in a curve, apart from missing ones.
constant_columns <- function(columns, cuts, plan) {
  if (length(columns) == 0) {
    return(NULL)
  }
  curves <- curve_numbers(cuts)
  values <- lapply(columns, one_for_each_curve, cuts$order, curves)
  varying <- vapply(values, is.null, TRUE)
  record(plan$ledger, list(varying = names(columns)[varying]))
  if (any(varying) && may_close(plan) && length(plan$grid) > 2) {
    later <- cuts$order[cuts$positions > 0]
    settled <- function(column) !is.null(one_for_each_curve(column, later, curves))
    whole_days <- anyDuplicated(curves[later]) > 0
    record(plan$ledger, list(closing = whole_days && any(vapply(columns[varying], settled, TRUE))))
  }
  values[!varying]
}

# A column's one value in each curve, from these `rows`; NULL if a curve has two. `curves` has the
# curve of every row.
one_for_each_curve <- function(column, rows, curves) {
  bare <- function(rows) unname(as.vector(unclass(take_rows(column, rows))))
  by_value <- !inherits(column, "integer64") # whose bits may be those of a NaN
  sources <- function(rows) {
    plain <- unwrap_storage(take_rows(column, rows))
    known <- if (is.null(dim(plain)) && anyNA(plain)) rows[!is.na(plain)] else rows
    source <- integer(max(curves))
    source[curves[rows]] <- rows
    source[curves[known]] <- known
    same <- identical(bare(known), bare(source[curves[known]]), by_value, by_value)
    if (same) source[source > 0]
  }
  # Most columns that vary do so in the first rows, which saves reading the rest.
  found <- if (!is.null(sources(utils::head(rows, 1000)))) sources(rows)
  if (!is.null(found)) take_rows(column, found)
}

# Whether the stamps could be the ends of their intervals, though they were given as starts.
may_close <- function(plan) {
  plan$stamps == "start" && !is.null(plan$periods) && plan$entry$type == "date-time"
}

# Whether the table begins one step into a period, and ends with the first instant of one.
ends_on_period <- function(cuts, plan) {
  last <- length(cuts$firsts)
  ledger <- plan$ledger
  ledger$begins_late <- ledger$begins_late %||% are_alike(cuts$positions[1], plan$pace$step)
  may_close(plan) && isTRUE(ledger$begins_late) &&
    cuts$kept[last] && cuts$positions[cuts$firsts[last]] == 0 &&
    cuts$firsts[last] == length(cuts$order)
}
