# A spline that takes rows and lets them go. It keeps their *sums* (quadratic.h in the core), which
# add up over chunks and shards because all are about one pilot's features and coefficients.

guide_rows <- 30 # the most that a guide's penalty weighs as: it must follow what the pilot missed

# The `running` part of a fitted spline, from its rows.
#   guide       the spline with every term that it may come to have, and the `flats` of its sums.
#               Solved for all the rows so far, it is where the sums of the next are taken.
#   own, pilot  the sums of its own rows, and of those that only guide it
#   reach       for each covariate: the levels, or the ends of the range, that it has features for
#   counts      for each covariate: how many rows were out of reach, then how many had each level
#   stiffness   with `cluster` or `time`, each term's penalty and its growth by the row; or NULL
#   moved       how far its last solution lay from the first, in typical distances; and the `most`
#               that is harmless, or is only the first one's error
new_running <- function(spline, input) {
  dependent <- length(declared(input)) > 0
  guide <- with_all_terms(spline, rbind(spline$basis$terms, if (!dependent) spline$faded))
  guide <- guide[c("basis", "coefficients", "penalties", "typical", "loss", "scatter")]
  weights <- row_weights(input)
  factor <- to_rows(NULL, weights)
  rows <- with_fields(input, weights = factor * weights)
  found <- measure_sums(rows, guide, scale_weights(rows, find_ties(rows)))
  guide <- c(with_fields(guide, typical = found$typical,
                         penalties = pmin(guide$penalties, guide_rows / found$typical)),
             found["flats"])
  reach <- lapply(seq_along(input$schema), reach_of, spline$basis, input)
  own <- as_sums(found$sums, weights, factor)
  df <- sum(spline$terms$df[!is.na(spline$terms$features)])
  list(guide = guide, own = own, pilot = scale_sums(own, 0), reach = reach,
       counts = count_reach(reach, input), moved = 0,
       most = 2 * sqrt(df / sum(rows$weights)) + if (dependent) 0.1 else 0.3,
       stiffness = if (dependent) stiffness_of(spline, spline_input(input), found$typical))
}

# Why a fitted spline can have no running part, or NULL.
sums_obstacle <- function(spline) {
  if (spline$basis$cluster > 0) {
    c("it gives each cluster terms of its own, which need all the rows at once.",
      i = "Leave the cluster variable out of the formula, for the population's curve. Or leave out
           {.arg cluster}, to fit it as an ordinary group.")
  } else if (spline$typical == 0) {
    "its curves are all equal."
  } else if (anyNA(spline$coefficients)) {
    "none of its rows has a reading at some of the points."
  }
}

# Sums cannot tell which rows are alike, and would take the clusters' curves and the drift for
# effects. So a term's penalty grows with the rows as far as those took its information in the
# pilot.
stiffness_of <- function(spline, input, typical) {
  penalties <- spline$penalties * spline$typical / typical
  left <- clamp(information_left(input, spline), c(1e-6, 1))
  list(penalties = penalties, growth = penalties * (1 / left - 1) / sum(input$weights))
}

reach_of <- function(column, basis, input) {
  values <- weighted_x(input)[, column]
  margin <- Find(function(margin) margin$column == column, basis$margins)
  if (!is_smooth(input$schema)[column]) {
    return(sort(unique(values)))
  }
  switch(margin$kind %||% "constant", line = line_ends(margin), cycle = c(-Inf, Inf), range(values))
}

count_reach <- function(reach, input) {
  x <- weighted_x(input)
  lapply(seq_along(reach), function(j) {
    as.double(if (is_smooth(input$schema)[j]) {
      sum(findInterval(x[, j], reach[[j]], rightmost.closed = TRUE) != 1)
    } else {
      tabulate(match(x[, j], reach[[j]], 0) + 1, length(reach[[j]]) + 1)
    })
  })
}

add_each <- function(a, b) Map(`+`, a, b)

scale_sums <- function(sums, factor) lapply(sums, `*`, factor)

# The core's `sums` under some `weights` times a `factor`, as under those alone.
as_sums <- function(sums, weights, factor) {
  c(scale_sums(sums, 1 / factor), squares = sum(weights^2))
}

# The factor that makes the weights of some `sums`, and any further `weights`, add up to the
# effective number of rows.
to_rows <- function(sums, weights = NULL) {
  total <- sum(sums$weight, weights)
  if (total > 0) total / sum(sums$squares, weights^2) else 0
}

# The same running part, in which the rows so far only guide.
as_guide <- function(running) {
  with_fields(running, pilot = all_sums(running), own = scale_sums(running$own, 0),
              counts = scale_sums(running$counts, 0))
}

all_sums <- function(running, factor = to_rows(running$own)) {
  add_each(running$pilot, scale_sums(running$own, factor))
}

# A list of the `spline` that has taken an input's rows, and their `tally`. Rows of a level that it
# has no features for are left out.
take_rows_into <- function(spline, input) {
  running <- spline$running
  counts <- add_each(running$counts, count_reach(running$reach, input))
  for (j in which(!is_smooth(input$schema))) {
    known <- input$x[, j] %in% running$reach[[j]]
    if (!all(known)) input <- subset_input(input, which(known))
  }
  own <- running$own
  if (count_observations(input) > 0) {
    weights <- row_weights(input)
    factor <- to_rows(own, weights)
    sums <- more_sums(with_fields(input, weights = factor * weights), running$guide,
                      all_sums(running, factor), running$pilot, spline$control)
    own <- add_each(own, as_sums(sums, weights, factor))
    spline <- with_fields(spline, bounds = unpassed_bounds(spline$bounds, input))
  }
  list(spline = with_fields(spline, running = with_fields(running, own = own, counts = counts)),
       tally = new_tally(input))
}

# A floor or a cap holds until a reading passes it.
unpassed_bounds <- function(bounds, input) {
  if (!is.null(bounds)) {
    ends <- reading_bounds(input)$range
    ifelse(c(ends[1] >= bounds[1], ends[2] <= bounds[2]), bounds, c(-Inf, Inf))
  }
}

merge_splines <- function(splines) {
  total <- function(part) Reduce(add_each, lapply(splines, function(one) one$running[[part]]))
  bounds <- lapply(splines, `[[`, "bounds")
  with_fields(splines[[1]], bounds = if (all(lengths(bounds) > 0)) range(bounds),
              running = with_fields(splines[[1]]$running, own = total("own"),
                                    counts = total("counts")))
}

# The spline with the model of its own sums. `input` has no rows.
solve_running <- function(spline, input, targets) {
  running <- spline$running
  own <- scale_sums(running$own, to_rows(running$own))
  stiffness <- running$stiffness
  penalties <- if (!is.null(stiffness)) stiffness$penalties + stiffness$growth * own$weight
  found <- solve_sums(input, running$guide, all_sums(running), own, penalties, targets)
  basis <- running$guide$basis
  # A level that only the pilot has must match no row.
  for (m in which(kinds_of(basis) == "group")) {
    basis$margins[[m]]$levels[running$counts[[basis$margins[[m]]$column]][-1] == 0] <- -1
  }
  with_model(with_fields(spline, running = with_fields(running, moved = found$moved)), basis, found,
             spline_tables(basis, NULL, found, input))
}

# Returns the running part, which then no longer counts the rows that were out of reach.
warn_about_running <- function(running, schema) {
  advice <- c(i = "Start again from a {.arg pilot} that is a sample of all the rows.")
  dependent <- !is.null(running$stiffness)
  if (running$moved > running$most) {
    caution(c("The rows have moved the fit so far from its start that it may be wrong.",
              if (!dependent) advice,
              i = if (dependent) "It lacks the pilot's terms for {.arg cluster} and {.arg time}. If
                                  the pilot is a sample of all the rows, trust the pilot."))
  } else if (dependent) {
    note("A streamed spline has no terms for {.arg cluster} and {.arg time}: every row counts
          alike.")
  }
  for (j in seq_along(running$counts)) {
    count <- running$counts[[j]][1]
    if (count == 0) next
    caution(c(if (is_smooth(schema)[j]) {
      "{format_count(count)} {cli::qty(count)}row{?s} had {.field {names(schema)[j]}} far outside
       the range of the first rows or the pilot, and counted as if at its end."
    } else {
      "{format_count(count)} {cli::qty(count)}row{?s} had a level of {.field {names(schema)[j]}}
       that the first rows or the pilot lacked, and {cli::qty(count)}{?was/were} left out."
    }, advice))
  }
  with_fields(running, counts = lapply(running$counts, replace, 1, 0))
}
