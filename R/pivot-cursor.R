# Reads a long source, and hands out the curves that are complete.

# Curves to hold back before settling the grid. Regular readings show theirs sooner.
curves_to_plan <- c(placed = 5, interpolated = 100)

# A series runs on from one period to the next, so a curve depends on so many readings around it.
margin_readings <- 40

# `request` is for the table of curves. Each chunk of the source gives the curves that it completes.
# A checkpoint's digest is of those tables, so neither their rows nor their columns may change.
open_pivot <- function(source, arguments, request) {
  # With `values` by position, every column is read.
  if (is.numeric(arguments$values)) request <- NULL
  pivot <- do.call(new_pivot, with_named_roles(arguments, source_header(source)))
  cursor <- open_source(source, long_request(pivot, request), "data")
  margin <- if (is.null(pivot$period)) 0 else margin_readings
  next_readings <- readings_ahead(cursor, pivot, margin)
  completer <- new_completer(pivot, unlist(request$columns), margin)
  ended <- FALSE
  take <- function() {
    while (!ended) {
      more <- next_readings()
      ended <<- is.null(more)
      curves <- completer$complete(more$readings, more$after)
      if (ended) tell_ledger(pivot$ledger, completer$plan())
      if (!is.null(curves)) {
        return(curves)
      }
      tick(cursor$progress())
    }
  }
  arguments$duplicates <- if (!is.null(arguments$duplicates)) deparse(arguments$duplicates)
  new_cursor(take, close = cursor$close, identity = c(cursor$identity, list(pivot = arguments)),
             progress = cursor$progress, ledger = pivot$ledger)
}

# A source with a `header` may read only some of its columns, which positions would then miss.
with_named_roles <- function(arguments, header) {
  found <- if (!is.null(header)) locate_roles(arguments, header)
  replace(arguments, names(found), lapply(found, function(places) header[places]))
}

# The request to the long table: the pivot's own columns, and those that the curves pass on.
long_request <- function(pivot, request) {
  made <- tolower(c(pivot$values, if (!is.null(pivot$period)) "start"))
  on <- lapply(request$columns, function(names) names[!tolower(names) %in% made])
  codes <- as.character(unlist(pivot$na))
  new_request(
    number = c(pivot$values, on$number), value = on$value, level = on$level,
    date = c(pivot$time, on$date), code = c(pivot$id, on$code), text = on$text,
    other = c(if (is.list(pivot$na)) names(pivot$na), on$other), every = request$every %||% TRUE,
    # The pivot finds numeric codes itself, and counts them.
    na = codes[is.na(read_numbers(codes, thousands = FALSE))],
    clock = c(stamp_clock(pivot), column = pivot$time[1])
  )
}

# Returns a function that gives the next chunk's `readings`, and up to `margin` of those `after`
# them; or NULL at the end.
readings_ahead <- function(cursor, pivot, margin) {
  queue <- list()
  like <- NULL
  rows <- 0
  ended <- FALSE
  function() {
    while (!ended && (length(queue) == 0 || sum(vapply(queue[-1], reading_count, 0)) < margin)) {
      piece <- cursor$take()
      ended <<- is.null(piece)
      chunk <- if (!ended) cursor$parse(piece)
      if (NROW(chunk) == 0) next
      readings <- new_readings(chunk, pivot, like, rows)
      like <<- readings[c("entry", "units", "cycles")]
      rows <<- rows + nrow(chunk)
      if (reading_count(readings) > 0) queue <<- c(queue, list(readings))
    }
    if (length(queue) == 0) {
      return(NULL)
    }
    on.exit(queue <<- queue[-1])
    heads <- lapply(queue[-1], function(readings) {
      some_readings(readings, seq_len(min(margin, reading_count(readings))))
    })
    list(readings = queue[[1]], after = Reduce(bind_readings, heads))
  }
}

# Collects readings into whole curves. Its complete() takes `more` readings, or NULL at the end, and
# some that come `after` them. It returns the curves that are now complete, or NULL.
new_completer <- function(pivot, wanted, margin) {
  plan <- held <- NULL
  done <- 0 # leading readings that are held only as a margin
  first_seen_before <- key_memory()
  complete <- function(more, after) {
    held <<- Reduce(bind_readings, Filter(length, list(held, more)))
    plan <<- plan %||% if (!is.null(held)) first_plan(held, pivot, is.null(more))
    if (is.null(plan)) {
      return(NULL)
    }
    readings <- if (is.null(after)) held else bind_readings(held, after)
    cuts <- cut_curves(read_clock(readings, plan), plan)
    runs <- curve_runs(cuts)
    # The last curve may go on in the next chunk.
    ready <- runs$last > done & runs$last < reading_count(held) + is.null(more)
    twice <- anyDuplicated(runs$curve)
    new <- which(if (twice > 0) runs$last > done & seq_along(ready) <= twice else ready)
    keys <- curve_keys(readings, cuts)[runs$curve[new]]
    back <- c(new[first_seen_before(keys)], twice[twice > 0])
    if (length(back) > 0) fail_returned(readings, cuts, plan, runs[min(back), ])
    if (!any(ready)) {
      return(NULL)
    }
    check_within_grid(cuts, plan)
    cuts$kept <- seq_along(cuts$firsts) %in% runs$curve[ready]
    curves <- curves_table(readings, cuts, plan)
    check_covariates_kept(pivot$ledger, wanted)
    last <- max(runs$last[ready])
    done <<- min(last, margin)
    held <<- some_readings(held, which(seq_along(held$rows) > last - done))
    curves
  }
  list(complete = complete, plan = function() plan)
}

# The plan for a source, or NULL while its readings are too few to settle that.
first_plan <- function(readings, pivot, ended) {
  first <- first_cuts(readings, pivot)
  enough <- curves_to_plan[[if (is.null(first$plan$lattice)) "interpolated" else "placed"]]
  if (ended || length(first$cuts$firsts) >= enough) with_grid(first$plan, first$cuts)
}

# The `first` and `last` reading of each `curve`, in the order that they came.
curve_runs <- function(cuts) {
  curves <- curve_numbers(cuts)
  first <- which(c(TRUE, diff(curves) != 0))
  list2DF(list(curve = curves[first], first = first, last = c(first[-1] - 1, length(curves))))
}

check_covariates_kept <- function(ledger, wanted) {
  lost <- ledger$varying[tolower(ledger$varying) %in% tolower(wanted)]
  if (length(lost) > 0) {
    fail(c("{.field {lost[1]}} changes within a curve, so it is no column of the curves.",
           i = "A covariate of a stream needs one value for each curve.",
           i = if (isTRUE(ledger$closing > 0)) ledger_lines[["closing"]]))
  }
}

curve_keys <- function(readings, cuts) {
  ids <- lapply(readings$ids, take_rows, cuts$order[cuts$firsts])
  # Two instants can have the same text.
  ids <- lapply(ids, function(id) if (inherits(id, "POSIXct")) as.double(id) else id)
  do.call(paste, c(unname(lapply(c(ids, list(cuts$periods)), id_text)), sep = "\r"))
}

fail_returned <- function(readings, cuts, plan, run) {
  fail(c("The curve {.val {curve_names(curve_heads(readings, cuts, plan))[run$curve]}} comes back in
          row {format_count(readings$rows[run$first])} of {.arg data}, after it had ended.",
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
    overshoot(whole_span(cuts)) > 0.999 * plan$lattice$step
  }
  if (beyond) {
    fail(c("Later curves of {.arg data} have readings at other times than the first ones had.",
           i = "Give the whole {.arg grid}."))
  }
}
