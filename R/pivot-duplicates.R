# Readings that fall on the same point of the same curve.

duplicate_rules <- c("error", "mean", "median", "sum", "first", "last")

# Returns a function that leaves one of a column's values at each such point. It combines, in turn,
# duplicates at one `moment`, the two passes of a repeated hour on one `day`, and 28 and 29 February
# at one `point`.
duplicate_combiner <- function(readings, cuts, plan) {
  if (length(cuts$ties) == 0) {
    return(identity)
  }
  places <- sort(union(cuts$ties - 1L, cuts$ties))
  rows <- cuts$order[places]
  point <- cumsum(!places %in% cuts$ties)
  # The instants, moved to the lattice as their stamps were.
  curve <- findInterval(places, cuts$firsts)
  periods <- plan$periods %||% list(origin = 0, step = 0)
  shown <- cuts$positions[places] + periods$origin + cuts$periods[curve] * periods$step
  instants <- cuts$instants[rows] + shown - cuts$times[rows]
  local <- apply_changes(instants, cuts$zone) + (cuts$offsets[rows] %||% 0)
  leap_day <- round(apply_changes(local, cuts$leap) - local)
  day <- group_codes(point, -leap_day)
  pairs <- tabulate(day)[day] == 2
  instants[pairs] <- both_passes(round(instants[pairs], 3), day[pairs], cuts$zone)
  moment <- group_codes(day, round(local - instants))

  rule <- plan$duplicates %||% "error"
  if (identical(rule, "error") && anyDuplicated(moment)) {
    fail_duplicate(readings, first_pair(rows, moment))
  }
  count <- function(groups) length(unique(groups[cuts$kept[curve]]))
  counts <- vapply(list(seq_along(point), moment, day, point), count, 0)
  record(plan$ledger, rlang::set_names(-diff(counts), c("duplicates", "repeated", "leap")))
  parent <- function(groups, parents) parents[match(seq_len(max(groups)), groups)]
  given <- order(rows)
  function(values) {
    settled <- combine(values[rows[given]], moment[given], rule)
    settled <- combine(settled, parent(moment, day), plan$aggregate %||% "mean")
    settled <- combine(settled, parent(day, point), "first")
    replace(values, rows, ifelse(duplicated(point), NA, settled[point]))
  }
}

# Numbers the distinct pairs from 1 up, in the order of `outer` and then of `inner`.
group_codes <- function(outer, inner) series_codes(list(outer, as.double(inner)))

# One value for each of the groups 1, 2, ..., from those that are not missing.
combine <- function(values, groups, rule) {
  result <- rep(NA_real_, max(groups))
  groups <- groups[!is.na(values)]
  values <- values[!is.na(values)]
  present <- sort(unique(groups))
  result[present] <- if (is.function(rule) || rule == "median") {
    vapply(split(values, groups), one_number, 0, if (is.function(rule)) rule else stats::median)
  } else if (rule %in% c("mean", "sum")) {
    rowsum(values, groups) / if (rule == "mean") tabulate(groups)[present] else 1
  } else if (rule == "last") {
    rev(values)[match(present, rev(groups))]
  } else {
    values[match(present, groups)]
  }
  result
}

one_number <- function(values, rule) {
  value <- if (length(values) == 1) values else rule(values)
  if (!holds_numbers(value) || length(value) != 1) {
    fail("{.arg duplicates} must return one number, not {describe(value)}.")
  }
  as.double(value)
}

describe_reading <- function(readings, row) {
  time <- decode(cbind(readings$times[row]), list(time = readings$entry))[[1]]
  ids <- vapply(readings$ids, function(ids) id_text(take_rows(ids, row)), "")
  toString(c(format(time), paste(names(ids), ids)))
}

# The first two readings that are at one moment.
first_pair <- function(rows, moment) {
  given <- order(rows)
  second <- given[anyDuplicated(moment[given])]
  utils::head(sort(rows[moment == moment[second]]), 2)
}

fail_duplicate <- function(readings, pair) {
  fail(c(
    "Rows {format_count(readings$rows[pair])} are duplicates: both are readings at
     {describe_reading(readings, pair[1])}.",
    i = "Say how to combine them with {.arg duplicates}, such as {.val mean} or {.val last}. If they
         belong to different curves, name what tells them apart in {.arg id}.",
    i = if (any(readings$entry$zone %in% c("UTC", ""))) {
      "If the clocks went back then, give {.arg tz}."
    }
  ))
}
