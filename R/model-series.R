# Rows as *series*: each cluster's in order of time, a whole number of *steps* apart.

# The number of each row's series `among` those of an input, or NA. Without clusters there is one.
series_of <- function(input, among = input) {
  if (is.null(input$cluster)) {
    return(rep(1L, input$n))
  }
  match(levels(input$cluster), levels(among$cluster))[input$cluster]
}

# The usual time between two rows of a series: the mean of those near the lower quartile, since rows
# may be missing and months differ.
step_length <- function(series, time) {
  rows <- order(series, time)
  lapses <- diff(time[rows])
  lapses <- lapses[lapses > 0 & diff(series[rows]) == 0]
  if (length(lapses) == 0) lapses <- diff(sort(unique(time)))
  if (length(lapses) == 0) {
    return(1)
  }
  mean(lapses[round(lapses / stats::quantile(lapses, 0.25, type = 1)) == 1])
}

most_lapse <- 1e9 # steps: their sum must stay a whole number

# For each row, how many steps it is after the first of its series. Each lapse is rounded alone, so
# that months and changes of the clock do no harm, and counts as one step at least.
steps_of <- function(series, time, step) {
  rows <- order(series, time)
  lapses <- c(0, diff(time[rows]))
  first <- c(TRUE, diff(series[rows]) != 0)
  totals <- cumsum(replace(clamp(round(lapses / step), c(1, most_lapse)), first | lapses == 0, 0))
  replace(totals, rows, totals - cummax(totals * first))
}

# For a fit's `own` input and for its new_rows(), a list of
#   series  the numbers of the rows in each series that has new rows, in order of time
#   steps   of each row
place_in_series <- function(own, new, step, layout) {
  is_new <- rep(c(FALSE, TRUE), c(own$n, new$input$n))
  series <- c(series_of(own, new$input), series_of(new$input))
  time <- replace(c(own$time, new$input$time), c(row_weights(own) == 0, !new$known), NA)
  rows <- order(series, time, !is_new, na.last = NA)
  follows <- diff(series[rows]) == 0
  early <- rows[which(follows & diff(is_new[rows]) < 0)] - own$n
  if (length(early) > 0) {
    fail(c("{.arg newdata} must come after the fit's own rows, but row {early[1]} is at
            {format(decode_time(new$input$time[early[1]], layout))}.",
           i = "For a backtest, fit only the rows before it."))
  }
  if (any(follows & diff(time[rows]) == 0)) {
    note(c("Some rows of one series share a {.arg time}, and count as their mean.",
           i = "For a series of each meter or subject, fit with it as {.arg cluster}."))
  }
  steps <- replace(time, rows, steps_of(series[rows], time[rows], step))
  of <- function(part, before) {
    rows <- rows[is_new[rows] == part]
    numbers <- numbered_factor(series[rows], max(series, 0, na.rm = TRUE))
    list(series = split(rows - before, numbers), steps = steps[is_new == part])
  }
  list(own = of(FALSE, 0L), new = of(TRUE, own$n))
}

# A place on one line for each row, from 1. Rows of a series that are up to `most` steps apart stay
# so, and all others are further apart than that.
line_places <- function(series, steps, most) {
  rows <- order(series, steps)
  apart <- ifelse(diff(series[rows]) == 0, pmin(diff(steps[rows]), most + 1), most + 1)
  check_memory(8 * sum(apart), "Laying out so many short series")
  replace(steps, rows, cumsum(c(1, apart)))
}

# For each lag from 0 to `most` steps: how many ordered `pairs` of different rows of one series lie
# so far apart, and the sum of the inner `products` of their `values`.
lagged_pairs <- function(values, series, steps, most) {
  places <- line_places(series, steps, most)
  sums <- function(values) lagged_sums(values, places, most) - c(sum(values^2), numeric(most))
  list(pairs = round(sums(places * 0 + 1)), products = sums(values))
}

# NA at a lag that no pair has.
mean_products <- function(lagged) lagged$products / ifelse(lagged$pairs > 0, lagged$pairs, NA)

longest_period <- 100 # steps, that is looked for
period_values <- 3e5 # of residuals, that it is looked for in

# The cycle of a fit's latest residuals, in steps of this length.
period_of <- function(fit, step) {
  remembered(fit, "period", {
    input <- fit$input
    series <- series_of(input)
    rows <- order(series, -input$time)
    rows <- utils::head(rows[row_weights(input)[rows] > 0],
                        max(period_values / length(input$cells), 6 * longest_period))
    steps <- steps_of(series[rows], input$time[rows], step)
    directions <- measure_directions(subset_input(input, rows),
                                     some_curves(held_out_residuals(fit, NULL)$fitted, rows))
    most <- min(max(steps) %/% 2, 3 * longest_period + 1)
    lagged <- lagged_pairs(directions, series[rows], steps, most)
    clearest_period(mean_products(lagged)) %||% calendar_period(step, fit$layout$time_entry)
  })
}

# The lag at whose multiples the `covariances` peak most clearly, or NULL. Peaks are measured by
# second differences, which slow drift does not reach, and beside the noise of those that are a
# period apart. That of lag 1 is left out, as noise alone makes it.
clearest_period <- function(covariances) {
  peaks <- replace(-diff(covariances, differences = 2), 1, NA)
  periods <- seq_len(length(peaks) %/% 3)[-1]
  scores <- vapply(periods, function(period) {
    phases <- seq_along(peaks) %% period
    means <- stats::ave(peaks, phases, FUN = function(own) mean(own, na.rm = TRUE))
    noise <- sum((peaks - means)^2, na.rm = TRUE) / max(sum(!is.na(peaks)) - period, 0)
    means[period] * sqrt(sum(phases == 0 & !is.na(peaks)) / noise)
  }, 0)
  if (any(scores > clear_errors, na.rm = TRUE)) periods[which.max(scores)]
}

# Where no cycle shows, the likeliest is kept in case it comes: a needless one gets no weight.
# That is the day, the week or the year, or 1 of a plain number, if it has a few steps; or else 7.
calendar_period <- function(step, entry) {
  cycles <- switch(entry$type, "Date" = calendar_days, "date-time" = 86400 * calendar_days, 1)
  periods <- round(unname(cycles) / step)
  c(periods[periods >= 3 & periods <= longest_period], 7)[1]
}
