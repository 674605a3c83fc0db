# Long tables as curves, against the clock and approx().

by_clock <- function(long, format = "%H:%M") {
  tapply(long$load, list(format(long$stamp, "%F"), format(long$stamp, format)), mean)
}

test_that("days follow the clock, whatever the zone and the order of the rows", {
  withr::local_seed(1)
  for (tz in c("Europe/Paris", "Australia/Lord_Howe", "America/Havana", "Asia/Kolkata")) {
    long <- meter("2023-03-01", "2023-11-10", tz = tz)
    long <- long[-c(1:5, 100:130, nrow(long)), ]
    said <- capture_messages(days <- pivot_curves(long[sample(nrow(long)), ], "load", "stamp",
                                                  period = "day"))
    expect_length(said, as.double(tz != "Asia/Kolkata"))
    expected <- by_clock(long)
    expect_identical(days$start, as.Date(rownames(expected)))
    expect_identical(dimnames(days$load), dimnames(expected))
    expect_identical(bare(days$load), bare(expected))
  }
})

test_that("`tz` sets the clock, and text is read by it", {
  long <- meter()
  expected <- hushed(pivot_curves(long, "load", "stamp", period = "day"))
  as_days <- function(stamp) {
    hushed(pivot_curves(data.frame(stamp, load = long$load), "load", "stamp", period = "day",
                        tz = "Europe/Paris"))
  }
  expect_identical(as_days(.POSIXct(long$stamp, "UTC")), expected)
  expect_identical(as_days(format(long$stamp, "%d.%m.%Y %H:%M")), expected)
  expect_identical(as_days(factor(format(long$stamp, "%FT%T%z"))), expected)
})

test_that("stamps a few seconds off are placed, also across midnight", {
  withr::local_seed(1)
  for (step in c(60, 1800, 3600)) {
    long <- meter("2023-10-27", step = step)[-(50:52), ]
    expected <- hushed(pivot_curves(long, "load", "stamp", period = "day"))
    long$stamp <- long$stamp + runif(nrow(long), -6, 6)
    expect_identical(hushed(pivot_curves(long, "load", "stamp", period = "day")), expected)
  }
})

test_that("weeks start on Monday, and years have 365 days", {
  dates <- seq(as.Date("1967-06-01"), as.Date("1973-03-01"), 1)
  long <- data.frame(date = dates, day = as.double(format(dates, "%m%d")),
                     weekday = as.double(format(dates, "%u")))
  weeks <- pivot_curves(long, "weekday", "date", period = "week")
  expect_equal(unique(format(weeks$start, "%u")), "1")
  expect_equal(weeks$weekday[2, ], c(Mon = 1, Tue = 2, Wed = 3, Thu = 4, Fri = 5, Sat = 6, Sun = 7))
  expect_message(years <- pivot_curves(long, "day", "date", period = "year"), "29 February")
  expect_equal(years$start, as.Date(paste0(1967:1973, "-01-01")))
  for (year in 2:6) expect_equal(unname(years$day[year, ]), long$day[format(dates, "%Y") == 1969])
  ends <- long[format(dates + 1, "%d") == "01", ]
  months <- pivot_curves(ends, "day", "date", period = "year")$day
  expect_equal(unname(months[2:3, "28 Feb"]), c(229, 228))
  expect_equal(ncol(months), 12)
  hours <- pivot_curves(data.frame(t = 0:71, v = 0:71), "v", "t", period = 24)
  expect_equal(list(hours$start, bare(hours$v)), list(c(0, 24, 48), matrix(0:71, 3, byrow = TRUE)))
})

test_that("duplicates are named, or combined as asked", {
  long <- meter("2023-10-28", "2023-10-31")
  twice <- rbind(long, transform(long[c(9, 3), ], load = 0))
  days <- function(...) hushed(pivot_curves(twice, "load", "stamp", period = "day", ...))
  expect_refusal(days(), "Rows 9 and 147 are duplicates.*2023-10-28 04:00(.|\n)*duplicates")
  own <- long$load[9]
  rules <- list("mean", "median", "sum", "first", "last", min)
  for (k in seq_along(rules)) {
    curves <- days(duplicates = rules[[k]])$load
    expect_equal(curves[1, 9], c(own / 2, own / 2, own, own, 0, 0)[k])
    expect_equal(curves[2, ], by_clock(long)[2, ])
  }
  expect_refusal(days(duplicates = range), "one number")
  twice <- rbind(long, long[53, ])
  expect_refusal(days(), "Rows 53 and 147")
})

test_that("ids sort the curves, and columns that are constant in each are kept", {
  long <- expand.grid(hour = c("09:00", "08:30", "09:30"), day = as.Date("2024-01-02") - 0:1,
                      home = c("b", "a"), stringsAsFactors = FALSE)
  long <- transform(long, v = 1:12, w = minutes(12:1), size = factor(home), noise = 1:12,
                    unknown = NA)
  wide <- pivot_curves(long, c("v", "w"), "hour", c("home", "day"))
  expect_named(wide, c("home", "day", "v", "w", "size", "unknown"))
  expect_equal(rownames(wide$v), paste(rep(c("a", "b"), each = 2), as.Date("2024-01-01") + 0:1))
  expect_equal(wide$v[1, ], c("08:30" = 11, "09:00" = 10, "09:30" = 12))
  expect_equal(wide$size, factor(wide$home))
  fit <- condmedian(w ~ 1, wide)
  in_hours <- pivot_curves(transform(long, w = hours(12:1 / 60)), "w", "hour", c("home", "day"))
  expect_equal(coef(partial_fit(fit, data = in_hours)), coef(partial_fit(fit, data = wide)))
  long$home[1] <- NA
  expect_message(pivot_curves(long, "v", "hour", c("home", "day")), "Dropped 1 of 12")
})

test_that("irregular samples are interpolated, within their ends and `max_gap`", {
  withr::local_seed(1)
  long <- data.frame(id = rep(1:40, each = 30), t = runif(1200, 0, 10), v = rnorm(1200))
  long$v[1:20 * 7] <- NA
  expected <- function(grid, max_gap) {
    unname(t(sapply(split(na.omit(long), na.omit(long)$id), function(one) {
      gap <- c(NA, diff(sort(one$t)), NA)[findInterval(grid, sort(one$t)) + 1]
      ifelse(gap <= max_gap, approx(one$t, one$v, grid)$y, NA)
    })))
  }
  expect_message(wide <- pivot_curves(long, "v", "t", "id"), "grid.* points, from 0.2")
  expect_equal(bare(wide$v), expected(attr(wide$v, "grid"), Inf))
  grid <- c(-1, 0.5, 1, 4, 9.9)
  expect_silent(wide <- pivot_curves(long, "v", "t", "id", grid = grid, max_gap = 0.5))
  expect_equal(bare(wide$v), expected(grid, 0.5))
  expect_equal(bare(pivot_curves(long, "v", "t", "id", grid = 2)$v), expected(1:4 * 2, Inf))
})

test_that("regular readings keep their gaps, unless `max_gap` bridges them", {
  long <- data.frame(t = c(0:3, 5:8, 12) / 10, v = c(0:3, 5:8, 12))
  curve <- function(...) c(pivot_curves(long, "v", "t", ...)$v)
  expect_equal(curve(), c(0:3, NA, 5:8, NA, NA, NA, 12))
  expect_equal(curve(max_gap = 0.2), c(0:8, NA, NA, NA, 12))
  expect_equal(curve(grid = c(0.25, 0.35, 0.5)), c(2.5, NA, 5))
  visits <- expand.grid(month = c(0, 1, 3, 6, 12), id = 1:4)[-3, ]
  expect_equal(pivot_curves(transform(visits, v = month), "v", "month", "id")$v[1, ],
               c("0" = 0, "1" = 1, "3" = NA, "6" = 6, "12" = 12))
  spring <- meter("2023-03-25", "2023-03-28")
  bridged <- pivot_curves(spring, "load", "stamp", period = "day", max_gap = Inf)$load
  expect_equal(names(which(is.na(bridged[2, ]))), c("02:00", "02:30"))
})

test_that("the grid survives subsetting and arithmetic, and reaches the norm and the plots", {
  sim <- brownian(60, 5)
  grid <- c(0, 1, 3, 6, 12)
  long <- data.frame(id = 1:60, x = sim$x, month = rep(grid, each = 60), v = c(sim$y))
  wide <- pivot_curves(long, "v", "month", "id")
  fit <- condmedian(2 * v[, -2] ~ x, wide[11:60, ], at = 0, bandwidth = 1)
  expect_equal(unname(coef(fit)), curves(2 * sim$y[11:60, -2], sim$x[11:60], 0, bandwidth = 1,
                                         grid = grid[-2]))
  expect_equal(plot(fit)$labels$x, "month")
  expect_equal(unname(geometric_median(wide["v"])), unname(geometric_median(sim$y, grid = grid)))
  expect_null(attr(wide$v[, c(2, 1, 3)], "grid"))

  long <- transform(meter(), load = sin(load))
  days <- hushed(pivot_curves(long, "load", "stamp", period = "day"))
  fit <- hushed(condmedian(load ~ start, days, bandwidth = 20))
  axis <- ggplot2::ggplot_build(plot(fit, band = "none"))$layout$panel_params[[1]]$x
  expect_true(all(c("06:00", "12:00") %in% axis$get_labels()))
  expect_match(plot(fit, "outliers")$data$name, "^2023-")
})

test_that("bad arguments are refused by name", {
  long <- transform(meter("2023-01-01", "2023-01-05"), text = "a", start = 1)
  days <- function(values = "load", time = "stamp", period = "day", ...) {
    pivot_curves(long, values, time, period = period, ...)
  }
  expect_refusal(pivot_curves(1, "load", "stamp"), "data")
  expect_refusal(pivot_curves(long[0, ], "load", "stamp"), "no readings")
  expect_refusal(pivot_curves(long, demand, "stamp"), "values.*quotes")
  expect_refusal(days("absent"), "values.*lack")
  expect_refusal(days("text"), "values.*numeric")
  expect_refusal(days("start"), "start")
  expect_refusal(days(id = "load"), "twice")
  expect_refusal(days(time = "text"), "time.*text")
  expect_refusal(days(time = "start"), "period.*time")
  expect_refusal(days(period = "month"), "period")
  expect_refusal(days(tz = "Paris"), "tz")
  expect_refusal(days(max_gap = -1), "max_gap")
  expect_refusal(days(grid = 0:23), "seconds")
  expect_refusal(days(grid = hours(c(2, 1))), "increasing")
  expect_refusal(days(grid = hours(0:24)), "within one")
  expect_refusal(days(grid = 1), "seconds")
  expect_refusal(days(grid = minutes(1e-9)), "memory")
  expect_equal(colnames(days(grid = hours(6))$load), c("00:00", "06:00", "12:00", "18:00"))
})

test_that("late stamps, long ids, fine steps and shared odd times lose nothing", {
  long <- meter("2023-01-01", "2023-03-01", 3600)
  expected <- pivot_curves(long, "load", "stamp", period = "day")
  for (seed in 1:6) {
    late <- transform(long, stamp = stamp + withr::with_seed(seed, sample(0:40, nrow(long), TRUE)))
    expect_identical(pivot_curves(late, "load", "stamp", period = "day"), expected)
  }
  pairs <- data.frame(a = 100000001L, b = rep(100000003:100000004, each = 3), t = 1:3, v = 1:6)
  expect_equal(nrow(pivot_curves(pairs, "v", "t", c("a", "b"))), 2)
  fine <- data.frame(t = .POSIXct(1.7e9 + 0:4999 / 100, "UTC"), v = 1:5000)
  expect_equal(bare(pivot_curves(fine, "v", "t", period = 1)$v), matrix(fine$v, 50, byrow = TRUE))
  chicks <- pivot_curves(ChickWeight, "weight", "Time", "Chick")
  expect_equal(sum(chicks$weight, na.rm = TRUE), sum(ChickWeight$weight))
  apart <- data.frame(id = rep(1:2, each = 30), t = c(1:30, 1:30 + 0.4), v = 1)[-40, ]
  expect_equal(which(is.na(bare(pivot_curves(apart, "v", "t", "id", grid = 2:30)$v)[2, ])), 9:10)
})

test_that("64-bit integers that vary within a curve are no covariate, whatever their sign", {
  long <- data.frame(id = rep(1:2, each = 2), t = 1:2, v = 1:4)
  long$varies <- widen_integers(-(1:4))
  long$stays <- widen_integers(-long$id)
  expect_named(pivot_curves(long, "v", "t", "id"), c("id", "v", "stays"))
})

test_that("a single visit goes to the nearest point, unless `max_gap` is given", {
  withr::local_seed(1)
  visits <- data.frame(id = rep(1:80, 1:80 %% 4 + 1))
  visits$age <- runif(80, 9, 22)[visits$id] + sequence(1:80 %% 4 + 1) * 1.03
  visits$y <- visits$age
  pivot <- function(...) pivot_curves(visits, "y", time = "age", id = "id", grid = 9:27, ...)$y
  expect_message(curves <- pivot(), "20 curves have no two readings")
  single <- 4 * 1:20
  expect_equal(unname(which(!is.na(t(curves[single, ])), arr.ind = TRUE)[, 1]) + 8,
               round(visits$age[visits$id %in% single]))
  expect_true(all(is.na(hushed(pivot(max_gap = 2))[single, ])))
})
