# Situations that no row resembles.

weather_days <- function() {
  withr::local_seed(1)
  table <- data.frame(mean = runif(300, 0, 29), humidity = runif(300))
  table <- transform(table, cooling = pmax(mean - 18, 0), most = mean + runif(300, 2, 5))
  table$y <- table$cooling + matrix(rnorm(900), 300)
  table
}

test_that("a warning names the numbers that never occur together, and no others", {
  fit <- condmedian(y ~ mean + humidity + cooling, weather_days(), smoother = "spline")
  for (others in c("typical", "average")) {
    expect_warning(compare_curves(fit, 26, 15, others = others), "in\\s+mean\\s+and\\s+cooling")
    expect_no_warning(compare_curves(fit, data.frame(mean = 26, cooling = 8),
                                     data.frame(mean = 15, cooling = 0), others = others))
    expect_no_warning(compare_curves(fit, c(humidity = 0.98), c(humidity = 0.02), others = others))
  }
})

test_that("shares that add up to one are a constraint, and unrelated numbers are none", {
  withr::local_seed(1)
  schema <- rep(list(list(type = "numeric")), 3)
  shares <- prop.table(matrix(rgamma(900, 3), 300), 1)
  targets <- rbind(c(0.5, 0.3, 0.2), c(0.5, 0.3, 0.3))
  expect_equal(rowSums(is_unlike(targets, shares, schema)), c(0, 3))
  for (n in c(5, 12, 40, 3000)) {
    draw <- function(n) cbind(rnorm(n), rlnorm(n), rpois(n, 1))
    expect_lt(mean(replicate(10, is_unlike(draw(100), draw(n), schema))), 0.05)
  }
})

test_that("default targets are possible, and numbers that can stay at their medians do", {
  table <- transform(weather_days(), site = c("a", "b"))
  for (smoother in c("kernel", "spline")) {
    at <- hushed(condmedian(y ~ mean + most + humidity + site, table, smoother = smoother))$at
    expect_close(at$most - at$mean, rep(3.5, 10), 1.5)
    expect_equal(unique(at$humidity), median(table$humidity))
  }
  surface <- plot(condmedian(y ~ mean + cooling, table, smoother = "spline"), "surface")
  expect_close(surface$data$value, pmax(surface$data$covariate - 18, 0), 1.5)
  expect_match(surface$labels$caption, "together: mean, cooling")
})
