# Time and memory of streaming a CSV file of 48-point curves, with every default.
# Linux only. It writes 4 GB of temporary files.
source(file.path("bench", "common.R"))
set.seed(1)

write_rows <- function(rows, points = 48) {
  path <- tempfile(fileext = ".csv")
  for (part in seq_len(rows / 1e5)) {
    sim <- simulate_brownian(1e5, points)
    data.table::fwrite(data.frame(round(cbind(x = sim$x, sim$y), 4)), path,
                       append = part > 1)
  }
  path
}
stream <- function(path) {
  condmedian_stream(csv_chunks(path), 2:49, 1, progress = FALSE)
}
parse_chunks <- function(path) {
  chunks <- csv_chunks(path)
  while (!is.null(chunks())) NULL
}
# Seconds and peak memory of a whole process that streams the file.
cost <- function(path) {
  in_new_process(function(stream, path) {
    loadNamespace("data.table")
    c(seconds(function() stream(path)), resident("VmHWM"))
  }, stream, path)
}

small <- write_rows(1e6)
large <- write_rows(1e7)
costs <- apply(replicate(3, cbind(cost(small), cost(large))), 1:2, stats::median)

beside_parsing <- function(path, rounds) {
  taken <- alternate(list(
    function() stream(path),
    function() parse_chunks(path),
    function() data.table::fread(path, showProgress = FALSE)
  ), rounds)
  taken[1] / taken[-1]
}

report(data.frame(
  measure = c(
    "Peak memory, 1e7 rows over 1e6", "Time, 1e7 rows over 1e6",
    paste("Streaming", rep(c("1e6", "1e7"), each = 2), "rows over",
          c("parsing the same chunks", "fread() of the whole file"))
  ),
  ratio = c(costs[2:1, 2] / costs[2:1, 1], beside_parsing(small, 11), beside_parsing(large, 2))
), "stream")

# A sample of 10,000 rows, a default fit to it with each smoother, and the scores of all the rows.
draw <- function(path) sample_rows(csv_chunks(path), seed = 1)
works_on <- function(path) {
  some <- draw(path)
  c(draw, lapply(c("kernel", "spline"), function(smoother) {
    fit <- condmedian(some[-1], some[1], smoother = smoother)
    function(path) suppressMessages(suppressWarnings(outliers(fit, csv_chunks(path))))
  }))
}
over_parsing <- function(path, works = works_on(path)) {
  taken <- alternate(lapply(c(parse_chunks, works), function(work) function() work(path)), 5)
  taken[-1] / taken[1]
}
peak <- function(work, path) {
  in_new_process(function(work, path) {
    size <- utils::object.size(work(path))
    resident("VmHWM") - as.double(size)
  }, work, path)
}
works <- works_on(small)
tenth <- write_rows(1e5)

report(data.frame(
  work = c("Sampling", "Scoring, kernel", "Scoring, spline"),
  time = over_parsing(small, works),
  memory = vapply(works, function(work) peak(work, small) / peak(work, tenth), 0),
  wide_time = over_parsing(write_rows(2e5, 288))
), "sample")

# A spline from a pilot, of files of 24-point curves with four covariates.
write_effects <- function(rows) {
  path <- tempfile(fileext = ".csv")
  for (part in seq_len(rows / 1e5)) {
    sim <- draw_effects(1e5, 24)
    data.table::fwrite(round(data.frame(sim$x, sim$y), 4), path, append = part > 1)
  }
  path
}
pilot_of <- function(path, covariates) {
  some <- sample_rows(csv_chunks(path), seed = 2)
  pilot <- condmedian(some[-covariates], some[covariates], smoother = "spline")
  work <- function(path) suppressWarnings(condmedian_stream(csv_chunks(path), pilot = pilot))
  `environment<-`(work, list2env(list(pilot = pilot), parent = globalenv()))
}
paths <- lapply(c(1e5, 1e6, 1e7), write_effects)
four <- pilot_of(paths[[2]], 1:4)
peaks <- vapply(paths, function(path) peak(four, path), 0)
report(data.frame(
  measure = c("Time over parsing, one covariate and 48 points",
              "The same, four covariates and 24 points",
              "Peak memory, 1e6 rows over 1e5", "Peak memory, 1e7 rows over 1e6"),
  ratio = c(over_parsing(small, list(pilot_of(small, 1))), over_parsing(paths[[2]], list(four)),
            peaks[2:3] / peaks[1:2])
), "stream-spline")
