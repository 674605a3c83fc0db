# A ts, zoo or xts series as a long table. None needs its package to be loaded.

is_series <- function(data) inherits(data, c("ts", "zoo"))

# A list of the `table`, whose first column is the time; the `period` that suits it; and, if it
# counts time in cycles, the `kind` of that: its `frequency`, and the `seasons` of a year.
series_table <- function(data) {
  time <- series_times(data)
  frequency <- if (inherits(data, "ts")) {
    stats::frequency(data)
  } else if (!is.object(time) || inherits(time, c("yearmon", "yearqtr"))) {
    attr(data, "frequency") %||% switch(class(time)[1], yearmon = 12, yearqtr = 4)
  }
  if (!is.null(frequency)) time <- as.double(unclass(time))
  if (!is.null(attr(data, "oclass"))) fail_type("data", "a series of plain numbers", data)
  values <- matrix(c(unclass(data)), length(time))
  names <- colnames(data) %||% paste0("value", if (ncol(values) > 1) seq_len(ncol(values)))
  columns <- rlang::set_names(lapply(seq_along(names), function(j) values[, j]), make.unique(names))
  seasons <- switch(as.character(frequency %||% 1), "12" = month.abb, "4" = paste0("Q", 1:4))
  list(table = new_table(lead_columns(list(Time = time), columns), length(time)),
       period = series_period(time, frequency),
       kind = if (!is.null(frequency)) list(frequency = frequency, seasons = seasons))
}

series_times <- function(data) {
  if (inherits(data, "ts")) {
    # Its start is often rounded.
    first <- stats::tsp(data)[1] * stats::frequency(data)
    if (abs(first - round(first)) < 1e-3) first <- round(first)
    return((first + seq_len(NROW(data)) - 1) / stats::frequency(data))
  }
  index <- attr(data, "index")
  if (!inherits(data, "xts")) {
    return(index)
  }
  # xts holds any index as seconds.
  time <- .POSIXct(as.double(index), attr(index, "tzone")[1] %||% "")
  class <- attr(index, "tclass")[1] %||% "POSIXct"
  if (!class %in% c("Date", "yearmon", "yearqtr")) {
    return(time)
  }
  shown <- as.POSIXlt(time)
  if (class == "Date") {
    as.Date(shown)
  } else {
    structure(1900 + shown$year + shown$mon / 12, class = class)
  }
}

series_period <- function(time, frequency) {
  if (isTRUE(frequency > 1)) {
    1
  } else if (inherits(time, c("Date", "POSIXct"))) {
    within_days <- inherits(time, "POSIXct") && stats::median(diff(as.double(time))) < 86400
    if (isTRUE(within_days)) "day" else "year"
  }
}
