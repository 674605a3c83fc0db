# How a spline's time and memory grow with its clusters, on two threads. Linux only.
source(file.path("bench", "common.R"))

fit_fleet <- function(meters, timed) {
  set.seed(1)
  days <- draw_fleet(meters)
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
