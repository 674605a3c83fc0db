# Counts what became of a long table's readings, over all its chunks, and says so in one message.

new_ledger <- function() new.env(parent = emptyenv())

# Adds to the named `counts`, or to the named sets of names.
record <- function(ledger, counts) {
  for (name in names(counts)) {
    add <- if (is.character(counts[[name]])) union else sum
    ledger[[name]] <- add(ledger[[name]], counts[[name]])
  }
}

# A line for each entry, in the order that they are said. `count` and `names` are the entry's.
ledger_lines <- c(
  keyless = "Dropped {count} of {format_count(ledger$read)} readings, whose {.arg time} or {.arg id}
             is missing.",
  coded = "{count} value{?s} in {.field {ledger$coded_in}} {cli::qty(n)}{?is/are} among {.arg na},
           and so missing.",
  offsets = "Periods follow the clock as written, not UTC. {.arg tz} sets another.",
  moved = "Moved {count} stamp{?s} to the even step of {label(plan$lattice$step)}, by
           {label(ledger$farthest)} at most.",
  duplicates = "Combined {count} duplicate{?s} with {?its/their} first reading.",
  repeated = "The clocks go back, so two readings of the repeated hour are
              {if (identical(plan$aggregate, 'sum')) 'added' else 'averaged'} at {count}
              point{?s}.",
  leap = "29 February is left out, with {count} reading{?s}, so that every year has 365 days.",
  rates = "Readings have different steps, from {label(plan$rates[1])} to {label(plan$rates[2])}.
           {if (plan$chosen) 'The `grid` is one that most curves fill.' else ''}",
  interpolated = "Interpolated to a {.arg grid} of {length(plan$grid)} point{?s}, from
                  {plan$axis$labels[1]} to {rev(plan$axis$labels)[1]},
                  {label(diff(plan$grid)[1])} apart. Gaps over {.arg max_gap},
                  {label(plan$pace$longest)}, stay.",
  slower = "Interpolated {count} point{?s} between readings with a longer step than the
            {.arg grid}'s. {.arg max_gap} limits that.",
  unused = "Left out {count} reading{?s} that no point of the {.arg grid} needs.",
  partial = "The readings do not fill the step of {count} point{?s}. Such a point
             {if (plan$aggregate == 'sum') 'is NA' else 'is the mean of those that it has'}.",
  shifted = "{count} curve{?s} {?has/have} no two readings around a point of the {.arg grid}, so
             {?its/their} readings moved to the nearest.",
  emptied = "{count} curve{?s} {?is/are} left empty: no point of the {.arg grid} has a reading, or
             two within {.arg max_gap} around it.",
  varying = "Dropped {.field {names}}, which change{?s/} within a curve.",
  closing = "The stamps seem to close their intervals, as 01:00 to 24:00 do. If so, give
             {.code stamps = \"end\"}.",
  beyond = "{count} cyclic value{?s} {?is/are} beyond one cycle. A code for a missing value goes in
            {.arg na}.",
  cyclic = "{.field {names}} {?is/are} cyclic, and combined the short way round. A fit does not know
            that: use the sine and cosine there."
)

tell_ledger <- function(ledger, plan) {
  entries <- Filter(function(entry) isTRUE(entry[1] > 0) || (is.character(entry) && length(entry)),
                    mget(names(ledger_lines), ledger, ifnotfound = 0))
  # A user who gives both `grid` and `max_gap` expects readings to be left out.
  if (!isTRUE(plan$chosen) && !is.null(plan$max_gap)) entries[c("unused", "emptied")] <- NULL
  lines <- vapply(names(entries), function(name) {
    n <- entries[[name]]
    line <- sub("{count}", "{format_count(n)}{cli::qty(min(n, 2))}", ledger_lines[[name]],
                fixed = TRUE)
    facts <- list(n = n, names = n, plan = plan, ledger = ledger,
                  label = function(length) label_length(length, plan$entry))
    trimws(cli::format_inline(gsub("\\s+", " ", line), .envir = list2env(facts, parent = topenv())))
  }, "")
  if (length(lines) > 0) {
    note(rlang::set_names(gsub("([{}])", "\\1\\1", lines), if (length(lines) > 1) "*" else ""))
  }
}
