# The ways in which loggers write times and values.

by_day <- function(long, time = "stamp", ...) {
  hushed(pivot_curves(long, "load", time, period = "day", ...))
}
in_file <- function(long, time = "stamp", ...) {
  path <- withr::local_tempfile()
  write.csv(long, path, row.names = FALSE)
  hushed(sample_rows(pivot_curves(csv_chunks(path, 500), "load", time, period = "day", ...), 1e4))
}

test_that("stamps that close their intervals give the days that opening ones do", {
  for (step in c(900, 3600)) {
    long <- meter("2023-03-09", "2023-11-08", step, "America/Chicago")[-(40:45), ]
    long$warmth <- as.POSIXlt(long$stamp)$yday
    expected <- by_day(long)
    ends <- long$stamp + step
    # The second is as markets write them: the start's clock plus the step, up to 24:00.
    minutes <- with(as.POSIXlt(long$stamp), 60 * hour + min + step / 60)
    written <- list(ends, sprintf("%s %02d:%02d", format(long$stamp, "%F"), minutes %/% 60,
                                  minutes %% 60), format(ends, "%F %R"), format(ends, "%FT%T%z"))
    for (k in seq_along(written)) {
      long$stamp <- written[[k]]
      tz <- if (k < 4) "America/Chicago"
      expect_equal(by_day(long, stamps = "end", tz = tz), expected)
      if (k == 2 && rlang::is_installed("data.table")) {
        expect_equal(in_file(long, stamps = "end", tz = tz), expected, ignore_attr = "row.names")
      }
    }
  }
})

test_that("`max_gap` tells a run of missing readings from longer intervals", {
  long <- meter("2023-01-01", "2023-03-01", 3600, "UTC")[-seq(50, 120, 2), ]
  long$warmth <- as.POSIXlt(long$stamp)$yday
  expect_equal(by_day(transform(long, stamp = stamp + 3600), stamps = "end", max_gap = 0),
               by_day(long, max_gap = 0))
})

test_that("monthly stamps close whole months, after a hole too", {
  long <- data.frame(t = seq(as.Date("2019-02-01"), by = "month", length.out = 36), v = 1:36)
  years <- pivot_curves(long[-15, ], "v", "t", period = "year", stamps = "end")
  expect_equal(c(t(years$v)), replace(1:36, 15, NA))
})

test_that("such stamps are noticed, and a column that is dropped is named", {
  long <- data.frame(stamp = paste(rep(as.Date("2023-05-01") + 0:9, each = 24),
                                   sprintf("%02d:00", 1:24)),
                     load = 1, warmth = rep(1:10, each = 24))
  said <- function(long) said_by(pivot_curves(long, "load", "stamp", period = "day"))
  expect_match(said(long[-240, ]), "Dropped warmth.*stamps = \"end\"")
  expect_match(said(long[1:2]), "stamps = \"end\"")
  long$warmth[c(1, 30, 49:72)] <- NA
  expect_equal(by_day(long, stamps = "end")$warmth, c(1:2, NA, 4:10))
})

test_that("text with offsets is cut by the clock as written", {
  zones <- c("America/Los_Angeles", "Asia/Kolkata", "America/St_Johns")
  sites <- lapply(zones, function(tz) meter("2023-03-01", "2023-11-10", tz = tz))
  expected <- do.call(rbind, lapply(sites, function(long) bare(by_day(long)$load)))
  long <- do.call(rbind, lapply(1:3, function(site) {
    transform(sites[[site]], site = site, stamp = format(stamp, "%FT%T%z"))
  }))
  expect_match(said_by(days <- pivot_curves(long, "load", "stamp", "site", "day")), "as written")
  expect_identical(bare(days$load), expected)
  skip_if_not_installed("data.table")
  expect_identical(bare(in_file(long, id = "site")$load), expected)
})

test_that("a time that the clocks skip is named as that", {
  long <- meter("2023-03-10", "2023-03-14", 3600, "UTC")
  expect_refusal(by_day(transform(long, stamp = format(stamp)), tz = "America/New_York"),
                 "2023-03-12 02:00(.|\n)*skip(.|\n)*standard")
  apart <- transform(long, date = as.Date(stamp), hour = 0:23)
  expect_refusal(by_day(apart, c("date", "hour"), tz = "America/New_York"), "Row 51(.|\n)*skip")
})

test_that("a date and a time of day may be two columns", {
  long <- meter("2023-10-13", step = 3600)
  expected <- by_day(long)
  shown <- as.POSIXlt(long$stamp)
  dates <- list(as.Date(shown), format(shown, "%d/%m/%Y"), as.POSIXct(format(shown, "%F"), "UTC"))
  times <- list(format(shown, "%R"), shown$hour, minutes(60 * shown$hour),
                .POSIXct(3600 * shown$hour - 2209075200, "UTC"),
                paste0(format(shown, "%I:%M "), ifelse(shown$hour < 12, "AM", "PM")))
  for (date in dates) {
    for (time in times) {
      apart <- data.frame(date, time, load = long$load)
      expect_equal(by_day(apart, c("date", "time"), tz = "Europe/Paris"), expected)
    }
  }
  expect_refusal(by_day(transform(apart, time = 0.5), c("date", "time")), "whole hours")
  expect_refusal(by_day(apart, c("time", "date")), "first must hold dates")
  skip_if_not_installed("data.table")
  apart$date <- dates[[2]]
  expect_equal(in_file(apart, c("date", "time"), tz = "Europe/Paris"), expected,
               ignore_attr = "row.names")
})

test_that("`origin` begins the periods, and the points keep their names", {
  long <- meter("2023-01-01", "2023-01-20", 3600)
  nights <- by_day(long, origin = "12:00")
  expect_equal(nights$start[2], as.Date("2023-01-01"))
  expect_equal(nights$load[2, ], rlang::set_names(long$load, format(long$stamp, "%R"))[13:36])
  expect_equal(by_day(long, origin = hours(12)), nights)
  expect_equal(c(by_day(long, origin = "12:00", grid = c("23:00", "01:00"))$load[2, ]),
               nights$load[2, c("23:00", "01:00")])
  axis <- ggplot2::ggplot_build(plot(condmedian(load ~ 1, nights[2:19, ]), band = "none"))
  expect_equal(axis$layout$panel_params[[1]]$x$get_labels(), c("12:00", "18:00", "00:00", "06:00"))

  dates <- as.Date("2019-01-01") + 0:1000
  long <- data.frame(dates, day = as.double(format(dates, "%m%d")))
  cut <- function(period, origin) {
    hushed(pivot_curves(long, "day", "dates", period = period, origin = origin))
  }
  expect_equal(cut("week", "sun")$day[2, 1:2], c(Sun = 106, Mon = 107))
  years <- cut("year", "October")
  expect_equal(years$start, as.Date(paste0(2018:2020, "-10-01")))
  expect_equal(years$day[2, c(1, 365)], c("01 Oct" = 1001, "30 Sep" = 930))
  expect_equal(cut("year", "6 Apr")$day[3, 1], 406)
  expect_equal(cut(10, as.Date("2019-01-05"))$start[2], as.Date("2019-01-05"))
  for (bad in list("S", "May", 3, "Mon 06:00", NA)) expect_refusal(cut("week", bad), "origin")
  expect_refusal(cut(NULL, "Mon"), "origin.*period")
})

test_that("what `na` names is never interpolated, nor a covariate", {
  long <- meter("2023-01-01", "2023-01-09", 3600)
  long$warmth <- 5
  coded <- long
  coded[c(3, 50), c("load", "warmth")] <- c(-999, readBin(writeBin(-99.9, raw(), 4), 1, size = 4))
  long$load[c(3, 50)] <- NA
  for (grid in list(NULL, hours(0:22 + 0.5))) {
    expect_equal(by_day(coded, na = c(-999, -99.9), grid = grid), by_day(long, grid = grid))
  }
  expect_match(said_by(pivot_curves(coded, "load", "stamp", period = "day", na = -999)),
               "2 values in load and warmth")
  expect_equal(by_day(long, na = list(load = 5))$warmth, rep(5, 8))
  words <- transform(long, load = ifelse(is.na(load), "ERR", load))
  expect_equal(by_day(words, na = "ERR"), by_day(long))
  expect_refusal(by_day(words, na = "?"), "row 3.*ERR")
  expect_refusal(by_day(long, na = list(1)), "na")
  skip_if_not_installed("data.table")
  expect_equal(in_file(words, na = "ERR")$load, by_day(long)$load)
})

test_that("values that go round take the short way", {
  long <- transform(meter("2023-01-01", "2023-01-05"), load = c(350, 20))
  marked <- transform(long, load = cyclic(load, 360))
  expect_equal(unique(c(by_day(marked)$load)), c(350, 20))
  expect_equal(unique(c(by_day(marked, grid = hours(0:23 + 0.25))$load)), 5)
  expect_equal(unique(c(by_day(marked, grid = hours(1), aggregate = "mean")$load)), 5)
  twice <- rbind(marked, transform(marked, load = rev(load)))
  expect_equal(unique(c(by_day(twice, duplicates = "mean")$load)), 5)
  named <- hushed(in_chunks(long, 50, cyclic("load", 360), "stamp", period = "day",
                            grid = hours(1), aggregate = "mean"))
  expect_equal(unique(c(named$load)), 5)
  veering <- transform(long, load = cyclic(replace(0 * load + 220, 12:13, c(340, 100)), 360))
  expect_equal(c(by_day(veering, grid = hours(24), aggregate = "mean")$load), rep(220, 4))
  veering$load[1] <- -999
  expect_match(said_by(days <- pivot_curves(veering, "load", "stamp", period = "day")), "1 cyclic")
  expect_equal(days$load[[1, 2]], 220)
  expect_refusal(by_day(marked, grid = hours(1), aggregate = "sum"), "no sum")
})

test_that("the advice for a spreadsheet's serial numbers works", {
  long <- meter("2023-01-01", "2023-01-20", 3600, "UTC")
  serials <- transform(long, stamp = round(as.double(stamp) / 86400 + 25569, 5))
  advice <- gsub("\\s+", " ", conditionMessage(expect_refusal(by_day(serials), "period = 1")))
  code <- str2lang(sub(".*`(.POSIXct[^`]*)`.*", "\\1", advice))
  expect_equal(eval(code, list(time = serials$stamp)), long$stamp)
  expect_equal(bare(hushed(pivot_curves(serials, "load", "stamp", period = 1))$load),
               bare(by_day(long)$load))
  expect_refusal(by_day(transform(serials, stamp = as.character(stamp))), "serial")
  expect_refusal(by_day(transform(long, stamp = load)), "seconds since 1970")
})

test_that("a ts needs no other argument", {
  years <- pivot_curves(nottem)
  expect_equal(years$start, 1920:1939)
  expect_equal(years$value, matrix(nottem, 20, byrow = TRUE), ignore_attr = TRUE)
  expect_equal(colnames(years$value), month.abb)
  winters <- pivot_curves(cbind(mdeaths, fdeaths), origin = "July")
  expect_named(winters, c("start", "mdeaths", "fdeaths"))
  expect_equal(unname(winters$fdeaths[2, ]), fdeaths[7:18])
  expect_equal(colnames(winters$fdeaths)[1], "Jul")
  expect_equal(c(t(pivot_curves(ts(1:700, frequency = 7))$value)), 1:700)
  for (series in list(co2, sunspots)) {
    expect_equal(c(t(expect_silent(pivot_curves(series))$value)), c(series))
    long <- data.frame(t = c(time(series)), v = c(series))
    expect_equal(c(t(pivot_curves(long, "v", "t", period = 1)$v)), c(series))
  }
  expect_refusal(pivot_curves(Nile), "period")
  expect_equal(bare(pivot_curves(Nile, period = 10, origin = 1871)$value), t(matrix(Nile, 10)))
})
