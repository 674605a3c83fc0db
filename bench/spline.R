# How the spline's time and memory grow, on two threads. Linux only.
source(file.path("bench", "common.R"))
set.seed(1)

spline <- function(sim) condmedian(sim$y, sim$x, smoother = "spline")

small <- draw_effects(2e4, 96)
large <- draw_effects(2e5, 96)
wide <- draw_effects(2e4, 96, 20)
homes <- small
homes$x$home <- factor(seq_len(2e4) %% 500)
homes$y <- homes$y + stats::rnorm(500)[homes$x$home]
taken <- alternate(lapply(list(small, large, wide, homes), function(sim) function() spline(sim)), 3)
kernel <- seconds(function() suppressMessages(fitted(condmedian(large$y, large$x))))
memory <- vapply(list(small[1:2], large[1:2]), extra_memory, 0, function(y, x) {
  condmedian(y, x, smoother = "spline")
})
report(data.frame(
  measure = c("Seconds for 20,000 x 96, with four covariates",
              "Ten times the rows, as a multiple of that",
              "Those rows, as a share of a kernel's fit and fitted()",
              "Twenty covariates, as a multiple of four",
              "A group of 500 levels too, as a multiple of none",
              "Extra memory, as a multiple of y's",
              "The same for ten times the rows"),
  value = c(taken[1], taken[2] / c(taken[1], kernel), taken[3:4] / taken[1], memory)
), "spline")
