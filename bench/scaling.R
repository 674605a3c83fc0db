# How the time and memory of an averaged fit and its intervals grow, on two threads. Linux only.
source(file.path("bench", "common.R"))
source(file.path("bench", "read-once.R"))
set.seed(1)

small <- simulate_brownian(5422, 1440)
fits <- list(
  "4 targets" = function(sim) {
    condmedian(sim$y, sim$x, c(-0.39, 0, 0.39, 0.74), bandwidth = 0.1)
  },
  "overall median" = function(sim) geometric_median(sim$y, method = "averaged"),
  "default call" = function(sim) condmedian(sim$y, sim$x),
  "fit and confint()" = function(sim) confint(condmedian(sim$y, sim$x, bandwidth = 0.06)),
  "a plain read of y, for scale" = function(sim) read_once(sim$y)
)
growth <- function(what, large) {
  ratios <- vapply(fits, function(fit) {
    taken <- alternate(list(function() fit(large), function() fit(small)), 7)
    taken[1] / taken[2]
  }, 0)
  data.frame(measure = paste0("Time for ten times the ", what, ", ", names(fits)),
             ratio = ratios, over_a_read = ratios / ratios[length(ratios)])
}

memory_of <- function(sim, bandwidth, then = identity) {
  extra_memory(sim, function(y, x, bandwidth, then) then(condmedian(y, x, bandwidth = bandwidth)),
               bandwidth, then)
}
long <- simulate_brownian(54220, 1440)

report(rbind(
  growth("rows", long),
  growth("points", simulate_brownian(5422, 14400)),
  data.frame(
    measure = paste("Memory beyond y, over its size,",
                    c("h = 0.1", "with cross-validation", "with confint()",
                      "with confint() and ten times the rows")),
    ratio = c(memory_of(small, 0.1), memory_of(small, "cv"),
              memory_of(small, 0.06, stats::confint), memory_of(long, 0.06, stats::confint)),
    over_a_read = NA
  )
), "scaling")
