# Reads a long source, and hands out the curves that are complete.

# Curves to hold back before settling the grid. Regular readings show theirs sooner.
curves_to_plan <- c(placed = 5, interpolated = 100)

# `wanted` are the columns that a fit will ask of the curves, or NULL.
open_pivot <- function(source, arguments, wanted) {
  cursor <- open_source(source, "data")
  pivot <- do.call(new_pivot, arguments)
  columns <- long_columns(pivot, wanted)
  complete <- new_completer(pivot, unlist(Filter(is.character, wanted)))
  held <- NULL
  rows <- 0
  ended <- FALSE
  take <- function() {
    while (!ended) {
      piece <- cursor$take()
      ended <<- is.null(piece)
      chunk <- if (!ended) cursor$parse(piece, columns)
      if (NROW(chunk) > 0) {
        readings <- new_readings(chunk, pivot, held, rows)
        held <<- if (is.null(held)) readings else bind_readings(held, readings)
        rows <<- rows + nrow(chunk)
      }
      done <- if (length(held$rows) > 0) complete(held, ended)
      if (!is.null(done)) {
        held <<- done$rest
        return(done$curves)
      }
      tick(cursor$progress())
    }
  }
  arguments$duplicates <- if (!is.null(arguments$duplicates)) deparse(arguments$duplicates)
  new_cursor(take, close = cursor$close, identity = c(cursor$identity, list(pivot = arguments)),
             progress = cursor$progress)
}

# What to read of the long table. Positions among the curves' columns say nothing of that.
long_columns <- function(pivot, wanted) {
  known <- !is.null(wanted) && all(vapply(c(wanted, pivot["values"]), is.character, TRUE))
  own <- tolower(c(pivot$values, if (!is.null(pivot$period)) "start"))
  others <- lapply(wanted[names(wanted) != "y"], function(names) names[!tolower(names) %in% own])
  columns <- list(y = pivot$values, time = pivot$time, id = pivot$id)
  if (known) {
    columns <- c(columns, others[setdiff(names(others), "time")])
    columns$id <- c(columns$id, others$time)
  }
  structure(Filter(length, columns), groups = attr(wanted, "groups"), zone = pivot$tz,
            every = !known)
}

# Returns a function of some readings and whether they are the last. That returns NULL if it needs
# more; or else the complete `curves`, and the `rest` of the readings.
new_completer <- function(pivot, wanted) {
  plan <- NULL
  first_seen_before <- key_memory()
  function(readings, ended) {
    first <- if (is.null(plan)) first_cuts(readings, pivot)
    draft <- plan %||% first$plan
    cuts <- first$cuts %||% cut_curves(read_clock(readings, plan), plan)
    needed <- if (is.null(plan)) curves_to_plan[[1 + is.null(draft$lattice)]] else 2
    if (!ended && length(cuts$firsts) < needed) {
      return(NULL)
    }
    curves <- curve_numbers(cuts)
    runs <- which(c(TRUE, diff(curves) != 0))
    back <- anyDuplicated(curves[runs])
    if (back > 0) fail_returned(readings, cuts, draft, curves[runs[back]], runs[back])
    plan <<- plan %||% with_sampling(draft, cuts)
    check_within_grid(cuts, plan)

    # The last curve may go on in the next chunk.
    open <- if (ended) 0L else curves[length(curves)]
    cuts <- without_curve(cuts, open)
    back <- first_seen_before(curve_keys(readings, cuts))
    if (back > 0) fail_returned(readings, cuts, plan, back, cuts$order[cuts$firsts[back]])
    rest <- some_readings(readings, which(curves == open))
    readings$others <- lapply(readings$others, take_rows, seq_along(cuts$order))
    table <- spread_curves(readings, cuts, plan)
    varying <- setdiff(names(readings$others), names(table))
    varying <- varying[tolower(varying) %in% tolower(wanted)]
    if (length(varying) > 0) {
      fail(c("{.field {varying[1]}} changes within a curve, so it is no column of the curves.",
             i = "A covariate of a stream needs one value for each curve."))
    }
    list(curves = table, rest = rest)
  }
}

# Its readings must be the last rows.
without_curve <- function(cuts, curve) {
  if (curve == 0) {
    return(cuts)
  }
  gone <- seq(cuts$firsts[curve], c(cuts$firsts - 1L, length(cuts$order))[curve + 1])
  close_up <- function(places) places - length(gone) * (places > gone[1])
  cuts[c("order", "positions", "periods", "firsts", "ties")] <- list(
    cuts$order[-gone], cuts$positions[-gone], cuts$periods[-curve], close_up(cuts$firsts[-curve]),
    close_up(setdiff(cuts$ties, gone))
  )
  cuts
}

curve_keys <- function(readings, cuts) {
  ids <- lapply(readings$ids, take_rows, cuts$order[cuts$firsts])
  # Two instants can have the same text.
  ids <- lapply(ids, function(id) if (inherits(id, "POSIXct")) as.double(id) else id)
  do.call(paste, c(unname(lapply(c(ids, list(cuts$periods)), id_text)), sep = "\r"))
}

fail_returned <- function(readings, cuts, plan, curve, row) {
  fail(c("The curve {.val {curve_names(curve_heads(readings, cuts, plan))[curve]}} comes back in row
          {format_count(readings$rows[row])} of {.arg data}, after it had ended.",
         i = "A source must have each curve's rows together: sort it by {.arg id} and then by
              {.arg time}."))
}

# A grid that the first curves chose must not cut later ones short.
check_within_grid <- function(cuts, plan) {
  if (!plan$chosen) {
    return(invisible())
  }
  overshoot <- function(span) max(min(plan$grid) - span[1], span[2] - max(plan$grid))
  beyond <- if (!plan$placed) {
    length(cuts$firsts) > 1 && overshoot(usual_span(cuts)) > diff(range(plan$grid)) / 2
  } else if (is.null(plan$lattice)) {
    !all(cuts$positions %in% plan$grid)
  } else {
    overshoot(range(cuts$positions)) > 0.999 * plan$lattice$step
  }
  if (beyond) {
    fail(c("Later curves of {.arg data} have readings at other times than the first ones had.",
           i = "Give the whole {.arg grid}."))
  }
}
