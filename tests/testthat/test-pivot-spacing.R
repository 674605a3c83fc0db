# Series with rates of their own, and the grids that they are put on.

# A straight line in time, which interpolation reproduces exactly.
device <- function(id, step, late = 0, days = 5, from = 0) {
  seconds <- 86400 * from + seq(0, days * 86400 - 1, step) + late
  data.frame(id, t = as.POSIXct("2024-01-01", "UTC") + seconds, v = seconds)
}
line_at <- function(wide) {
  outer(86400 * as.double(wide$start - as.Date("2024-01-01")),
        3600 * as.double(attr(wide$v, "grid")), `+`)
}
as_days <- function(long, ...) pivot_curves(long, "v", "t", "id", "day", ...)

test_that("devices with different rates all fill the grid, whatever their phases", {
  withr::local_seed(1)
  for (slow in list(900, c(900, 3600), 6 * 3600)) {
    steps <- c(rep(300, 9), rep(slow, 3))
    long <- do.call(rbind, Map(device, seq_along(steps), steps, round(runif(steps, 0, steps))))
    for (grid in list(NULL, hours(1))) {
      wide <- hushed(as_days(long, grid = grid))
      inner <- wide$start > min(wide$start) & wide$start < max(wide$start)
      expect_equal(bare(wide$v)[inner, ], line_at(wide)[inner, ])
    }
    expect_match(said_by(wide <- as_days(long)), "different steps, from 5 mins")
    expect_equal(ncol(wide$v), max(86400 / max(slow), 12))
  }
})

test_that("a rate that changes gives the grid that most days have", {
  rates <- function(hourly, quarterly) {
    rbind(device(1, 3600, days = hourly), device(1, 900, days = quarterly, from = hourly))
  }
  expect_match(said_by(wide <- as_days(rates(100, 10))), "different steps.*Left out 720 readings")
  expect_identical(bare(wide$v), line_at(wide))
  expect_equal(ncol(wide$v), 24)
  expect_match(said_by(wide <- as_days(rates(2, 50))), "Interpolated 144 points")
  expect_equal(bare(wide$v), line_at(wide))
  expect_equal(sum(is.na(hushed(as_days(rates(2, 50), max_gap = 900))$v)), 144)

  # Five minutes is within the tolerance of an hourly step.
  wide <- hushed(as_days(rbind(device(1, 3600, days = 200), device(2, 300, days = 1))))
  expect_identical(bare(wide$v), line_at(wide))
})

test_that("missing readings are not taken for a slower rate", {
  withr::local_seed(1)
  for (share in c(0.1, 0.3, 0.5)) {
    long <- rbind(device(1, 900, days = 30), device(2, 900, days = 30))
    long <- long[runif(nrow(long)) > share, ]
    expect_silent(wide <- as_days(long))
    expect_equal(sort(wide$v), sort(long$v))
  }
  slow <- device(2, 900, 100)[-200, ]
  wide <- hushed(as_days(rbind(device(1, 300), slow), grid = minutes(15)))
  expect_equal(which(is.na(t(wide$v[wide$id == 2, ]))), c(1, 200, 201))
})

test_that("two rates that every curve shares are its grid", {
  times <- c(0:39, 20:59 * 2)
  long <- data.frame(id = rep(1:5, each = 80), t = times, v = 1:400)
  expect_equal(attr(pivot_curves(long, "v", "t", "id")$v, "grid"), times)
})

test_that("an unbroken series is interpolated across the edges of its periods, and no other", {
  weekly <- data.frame(t = as.Date("1985-01-07") + 7 * 0:200, v = 1)
  years <- hushed(pivot_curves(weekly, "v", "t", period = "year"))$v
  expect_equal(colnames(years)[1], "01 Jan")
  expect_false(anyNA(years[2:3, ]))
  withr::local_seed(1)
  seconds <- sort(runif(2000, 0, 20 * 86400))
  long <- data.frame(id = 1, t = as.POSIXct("2024-01-01", "UTC") + seconds, v = seconds)
  wide <- hushed(as_days(long))
  expect_equal(bare(wide$v)[2:19, ], line_at(wide)[2:19, ])
  expect_equal(colnames(wide$v)[1], "00:00")

  daytime <- long[abs(seconds %% 86400 - 43200) < 3000, ]
  expect_true(all(is.na(hushed(as_days(daytime, grid = hours(c(3, 12))))$v[, 1])))
})

test_that("`aggregate` gives what tapply() does, but no sum of a step that lacks a reading", {
  withr::local_seed(1)
  long <- rbind(device(1, 300), device(2, 900, 420), device(3, 3600))
  long$v <- rexp(nrow(long))
  long <- long[-c(1, 30), ]
  cells <- list(paste(long$id, as.Date(long$t)), format(long$t, "%H"))
  said <- said_by(means <- as_days(long, grid = hours(1), aggregate = "mean"))
  expect_match(said, "step of 2 points")
  expect_equal(bare(means$v), bare(tapply(long$v, cells, mean)))
  sums <- hushed(as_days(long, grid = hours(1), aggregate = "sum"))
  expect_equal(bare(sums$v), replace(bare(tapply(long$v, cells, sum)), cbind(1, c(1, 3)), NA))
  expect_false(anyNA(hushed(as_days(long, grid = hours(1), aggregate = "sum", max_gap = Inf))$v))
  halves <- hushed(as_days(long, grid = minutes(30), aggregate = "sum"))
  expect_true(all(is.na(halves$v[halves$id == 3, ])))

  clocks <- transform(meter("2023-03-20", "2023-10-30"), load = 1)
  days <- hushed(pivot_curves(clocks, "load", "stamp", period = "week", grid = hours(24),
                              aggregate = "sum"))
  expect_equal(c(t(days$load)), as.vector(table(format(clocks$stamp, "%F"))))
  expect_refusal(as_days(long, aggregate = "sum"), "aggregate.*grid")
  expect_refusal(as_days(long, grid = minutes(1), aggregate = "sum"), "no finer")
  expect_refusal(as_days(long, grid = hours(1), aggregate = "max"), "aggregate")
})

test_that("a source gives the curves and the counts that its table does", {
  withr::local_seed(1)
  long <- rbind(device(1, 900, 120, 8), device(2, 3600, 1500, 8), device(3, 300, 7, 3))
  long <- transform(long[-sample(nrow(long), 30), ], v = sin(v))
  for (options in list(list(), list(aggregate = "sum", stamps = "end"), list(origin = "12:00"))) {
    arguments <- c(list("v", "t", "id", "day", grid = hours(1)), options)
    expected <- hushed(do.call(pivot_curves, c(list(long), arguments)))
    for (size in c(37, 500)) {
      streamed <- hushed(do.call(in_chunks, c(list(long, size), arguments)))
      expect_equal(streamed, expected)
    }
  }
  long <- rbind(device(1, 3600, days = 20), device(1, 900, days = 4, from = 20))
  expect_match(said_by(in_chunks(long, 100, "v", "t", "id", "day")), "Left out 288 readings")
})

test_that("a point beside a hole in the grid weighs as the others do", {
  for (grid in list(c(0:6, 22, 23), c(0:4, 23), c(1:20, 40, 60:80), c(1:9, 30:40) / 7)) {
    expect_equal(cell_widths(grid, length(grid)), rep(1, length(grid)))
  }
  trapezoid <- function(grid) {
    widths <- diff(c(2 * grid[1] - grid[2], grid, 2 * rev(grid)[1] - rev(grid)[2]), lag = 2)
    widths / mean(widths)
  }
  for (grid in list(10^(0:4), c(0, 0.5, 1, 2, 4, 8, 48), c(1:20, 5:20 * 5))) {
    expect_equal(cell_widths(grid, length(grid)), trapezoid(grid))
  }
})

test_that("a day not yet over is scored against a fit, with or without its `grid`", {
  withr::local_seed(1)
  long <- do.call(rbind, lapply(1:3, device, 3600, days = 41))
  long$v <- rnorm(nrow(long))
  today <- long$t >= as.POSIXct("2024-02-10", "UTC")
  days <- as_days(long[!today, ])
  fit <- condmedian(v ~ 1, days)
  so_far <- long[today & format(long$t, "%H") < "14", ]
  whole <- as_days(long[today, ])
  whole$v[, 15:24] <- NA
  for (grid in list(NULL, fit, days, days$v)) {
    expect_equal(outliers(fit, as_days(so_far, grid = grid)), outliers(fit, whole))
  }
  expect_refusal(outliers(fit, as_days(transform(so_far, t = t + 1200))), "fit as its `grid`")
  nights <- as_days(long, origin = "12:00")
  expect_equal(as_days(long, origin = "12:00", grid = nights), nights)
  expect_refusal(as_days(long, grid = nights), "origin")
  expect_refusal(as_days(long, grid = long), "no grid")
})

test_that("a grid that rbind() dropped is found from the names of its points", {
  long <- device(1, 3600, days = 800)
  cuts <- list(list(period = "day"), list(period = "day", origin = "12:00", grid = hours(5)),
               list(period = "week", grid = hours(12)), list(period = "year", grid = hours(240)))
  for (cut in cuts) {
    pivot <- function(...) rlang::exec(pivot_curves, long, "v", "t", !!!modifyList(cut, list(...)))
    whole <- hushed(pivot())
    joined <- rbind(whole[1, ], whole[-1, ])
    expect_match(capture_messages(again <- pivot(grid = joined)), "`aggregate`", all = FALSE)
    expect_equal(again, whole)
    expect_equal(hushed(pivot(grid = condmedian(v ~ 1, joined, na.action = na.pass))), whole)
  }
})

test_that("a few readings take the step and the `aggregate` of an earlier grid", {
  long <- device(1, 3600)
  days <- as_days(long)
  expect_equal(which(!is.na(as_days(long[c(1, 2, 10), ], grid = days)$v)), c(1, 2, 10))
  expect_equal(which(!is.na(as_days(long[c(2, 5), ], grid = days, stamps = "end")$v)), c(1, 4))
  sums <- as_days(long, grid = hours(3), aggregate = "sum")
  fit <- condmedian(v ~ 1, sums[1:4, ])
  expect_equal(as_days(long, grid = fit), sums)
  expect_refusal(partial_fit(fit, data = days), "fit as its `grid`")
  expect_refusal(pivot_curves(long, "v", "t", grid = fit), "needs a `period`")
})

test_that("a gap that every curve shares is no hole", {
  for (copies in c(1, 10)) {
    long <- merge(Indometh, data.frame(copy = seq_len(copies)))
    wide <- hushed(pivot_curves(long, "conc", "time", c("copy", "Subject"), grid = c(1, 2.5, 7)))
    expect_equal(unname(wide$conc[1, ]), with(Indometh[1:11, ], approx(time, conc, c(1, 2.5, 7))$y))
  }
})

test_that("sums cover uneven steps to the period's end, and are NA where they would mislead", {
  ones <- transform(device(1, 3600, days = 10), v = 1)
  sums <- function(long, grid) hushed(as_days(long, grid = grid, aggregate = "sum"))$v
  expect_equal(unname(sums(ones, c("00:00", "07:00", "09:00"))[1, ]), c(7, 2, 15))
  expect_equal(unname(sums(ones, hours(c(8, 10, 12)))[1, ]), c(2, 2, 2))
  expect_true(all(is.na(sums(ones, hours(1.5)))))
  expect_refusal(sums(ones, hours(48)), "no longer")
  ones$v[seq(50, 80, 2)] <- NA
  expect_equal(c(t(sums(ones, hours(6)))), colSums(matrix(ones$v, 6)))
})

test_that("series with phases of their own give the same curves in any chunks", {
  long <- transform(rbind(device(1, 300, 100), device(2, 300, 120)), v = sin(v / 1000))
  expect_equal(hushed(in_chunks(long, 97, "v", "t", "id", "day", grid = 300)),
               hushed(as_days(long, grid = 300)))
})
