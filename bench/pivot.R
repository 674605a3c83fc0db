# pivot_curves() beside data.table::dcast(), and its memory on a stream. Linux only.
source(file.path("bench", "common.R"))
set.seed(1)

# Half-hours of homes, each for 10,000 readings and one change of the clocks.
readings <- function(count) {
  stamps <- as.POSIXct("2023-06-01", "Europe/Paris") + 1800 * (seq_len(1e4) - 1)
  homes <- seq_len(count / 1e4)
  data.frame(home = rep(homes, each = 1e4), stamp = stamps, load = round(stats::runif(count), 3))
}

# dcast() is given its day and its slot ready made, by a clock that never changes.
over_dcast <- function(long) {
  table <- data.table::data.table(long, day = as.integer(as.double(long$stamp) %/% 86400),
                                  slot = as.integer(as.double(long$stamp) %% 86400))
  taken <- alternate(list(
    function() suppressMessages(pivot_curves(long, "load", "stamp", "home", "day")),
    function() data.table::dcast(table, home + day ~ slot, value.var = "load")
  ), 3)
  taken[1] / taken[2]
}

peak_memory <- function(count) {
  path <- tempfile(fileext = ".csv")
  on.exit(unlink(path))
  data.table::fwrite(readings(count), path)
  in_new_process(function(path) {
    days <- pivot_curves(csv_chunks(path), "load", "stamp", "home", "day", tz = "Europe/Paris")
    condmedian_stream(days, "load", NULL, na.action = na.pass)
    resident("VmHWM")
  }, path)
}

data.table::setDTthreads(2)
long <- readings(1e7)
report(data.frame(
  measure = c("Time for 1e7 readings, over dcast()'s", "The same, with the rows shuffled",
              "Peak memory of a stream, 1e7 readings over 1e6"),
  ratio = c(over_dcast(long), over_dcast(list2DF(lapply(long, `[`, sample(1e7)))),
            peak_memory(1e7) / peak_memory(1e6))
), "pivot")
