# How a spline's time and memory grow with its clusters, on two threads. Linux only.
source(file.path("bench", "common.R"))

fit_fleet <- function(meters, timed) {
  set.seed(1)
  days <- data.frame(meter = factor(rep(seq_len(meters), each = 365)), day = 1:365)
  days$temperature <- 12 - 10 * cospi(2 * 1:365 / 365) + stats::rnorm(365, 0, 2)
  level <- stats::rnorm(meters, 20, 3)[days$meter] +
    c(stats::filter(stats::rnorm(nrow(days), 0, 0.6), 0.8, "recursive"))
  response <- stats::rnorm(meters, 0.5, 0.3)[days$meter] * days$temperature
  days$y <- vapply(1:24, function(hour) {
    level + response * sinpi(hour / 25) + stats::rnorm(nrow(days))
  }, level)
  gc()
  taken <- seconds(function() {
    condmedian(y ~ temperature + meter, days, cluster = "meter", time = if (timed) days$day,
               smoother = "spline")
  })
  c(seconds = taken, gigabytes = resident("VmHWM") / 1e9)
}

cases <- expand.grid(meters = c(300L, 1000L, 10000L), timed = c(FALSE, TRUE))
found <- mapply(in_new_process, list(fit_fleet), cases$meters, cases$timed)
report(cbind(cases, t(found)), "fleets")
