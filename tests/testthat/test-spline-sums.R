# A spline of a stream, of shards and of parts, against the fit in memory.

rows <- withr::with_seed(1, draw_rows(20000))
new <- withr::with_seed(2, draw_rows(1000))
pilot <- spline_of(known, sample_rows(rows, 2000, seed = 3))
streamed <- function(table, size = 5000, by = pilot, ...) {
  condmedian_stream(chunks_of(table, size), pilot = by, ...)
}

test_that("a stream in any order, shards and parts are as accurate as the fit in memory", {
  exact <- error_of(spline_of(known, rows), new)^2
  expect_gt(error_of(pilot, new)^2, 3 * exact)
  sorted <- rows[order(rows$g, rows$a), ]
  parts <- lapply(split(sorted, rep(1:8, each = 2500)), function(part) hushed(streamed(part)))
  fits <- list(streamed(rows), streamed(sorted, 700), merge_fits(parts),
               partial_fit(streamed(rows[1:100, ]), data = rows[-(1:100), ]))
  for (fit in fits) {
    expect_equal(nobs(fit), 20000)
    expect_lt(error_of(fit, new)^2, 1.2 * exact)
  }
  skip_if_not_installed("future")
  sharded <- condmedian_shards(1:8, function(k) sorted[2500 * k - 2499:0, ], pilot = pilot)
  expect_equal(predict(sharded, new), predict(fits[[3]], new))
})

test_that("the pilot's rows do not count, and what it missed or mistook is mended", {
  change <- function(rows) 0.2 - 0.4 * rows$b * (rows$g == "v")
  fit <- streamed(replace(rows, "y", list(rows$y + change(rows))))
  expect_lt(mean((predict(fit, new) - known_effects(new) - change(new))^2),
            2 * error_of(streamed(rows), new)^2)
  expect_warning(streamed(replace(rows, "y", list(rows$y + 20))), "moved the fit so far")
  expect_close(streamed(rows)$n_effective / spline_of(known, rows, at = pilot$at)$n_effective,
               rep(1, 10), 0.3)
  expect_equal(object.size(streamed(rows[1:5000, ])$smoother$running),
               object.size(fit$smoother$running))
})

test_that("outliers, weights of any size and gaps cost a stream what they cost in memory", {
  withr::local_seed(1)
  rows$y[1:4000, ] <- 100 * wiener(4000, 6)
  rows$y[sample(120000, 12000)] <- NA
  rows$w <- 1e6 * rexp(20000)
  fit_to <- function(rows) spline_of(known, rows, weights = w, na.action = na.pass)
  fit <- streamed(rows, by = fit_to(sample_rows(rows, 2000, seed = 3)))
  expect_lt(error_of(fit, new)^2, 1.5 * error_of(fit_to(rows), new)^2)
})

test_that("a level or a range that the pilot lacks has its rule, and a warning", {
  some <- rows[1:3000, ]
  some$g[1:7] <- "w"
  expect_warning(fit <- streamed(some, 5), "7 rows had a level of g")
  expect_equal(nobs(fit), 2993)
  expect_no_warning(partial_fit(fit, data = rows[1:5, ]))
  expect_refusal(streamed(some[1:7, ]), "Every row has a level")
  kernel <- condmedian(y ~ a + g, rows[1:300, ], bandwidth = 0.1)
  expect_warning(streamed(some, by = kernel), "level of g that the `pilot` lacked")

  some <- rows[1:3000, ]
  expect_warning(far <- streamed(replace(some, cbind(1:3, 1), 50)), "3 rows had a far outside")
  expect_equal(coef(far), coef(hushed(streamed(replace(some, cbind(1:3, 1), 2)))))

  expect_warning(fit <- streamed(some[some$g == "u", ]), "No row has g")
  expect_equal(unname(is.na(hushed(predict(fit, new))[, 1])), new$g == "v")
})

test_that("a floor holds until a reading passes it", {
  floored <- replace(rows[1:4000, ], "y", list(pmax(rows$y[1:4000, ], 0)))
  fit <- streamed(floored, by = spline_of(known, floored[1:1000, ]))
  expect_equal(min(predict(fit, new)), 0)
  expect_lt(min(predict(hushed(partial_fit(fit, data = rows)), new)), -1)
})

test_that("clusters are not taken for effects, and an effect within them is recovered", {
  withr::local_seed(1)
  days <- data.frame(id = rep(1:60, each = 300), after = c(FALSE, TRUE))
  days$age <- runif(60)[days$id]
  days$y <- days$age + 0.5 * days$after + rnorm(60)[days$id] + matrix(rnorm(54000, 0, 0.3), 18000)
  error <- function(fit) mean((predict(fit, days) - days$age - 0.5 * days$after)^2)
  some <- sample_rows(days, 2000, seed = 2)
  expect_message(fit <- streamed(days, by = spline_of(y ~ age + after, some, cluster = id)),
                 "no terms for `cluster`")
  expect_close(diff(predict(fit, data.frame(age = 0.5, after = c(FALSE, TRUE)))), rep(0.5, 3), 0.05)
  expect_lt(error(fit), 1.5 * error(spline_of(y ~ age + after, days, cluster = id)))
  expect_lt(error(fit), error(streamed(days, by = spline_of(y ~ age + after, some))) / 3)
  expect_refusal(streamed(days, by = spline_of(y ~ after + factor(id), some, cluster = id)),
                 "terms of its own")
})

test_that("where the clusters' terms decide a fit, a stream says so or is refused", {
  withr::local_seed(1)
  visits <- data.frame(id = rep(1:300, each = 8), visit = 1:8)
  level <- rnorm(300, 0, 2)[visits$id]
  visits$y <- level + 0.2 * visits$visit + rnorm(2400, 0, 0.3)
  visits <- visits[visits$visit < 5 - 2 * level | visits$visit == 1, ]
  expect_warning(streamed(visits, by = spline_of(y ~ visit, visits, cluster = id)),
                 "trust the pilot")
  light <- spline_of(y ~ visit, visits, cluster = id,
                     control = condmedian_control(keep_data = FALSE))
  expect_refusal(partial_fit(light, data = visits), "must keep its data")
})

test_that("a source that is sorted by its curves is as good as any", {
  withr::local_seed(1)
  table <- data.frame(g = sample(letters[1:5], 30000, TRUE))
  table$y <- rexp(30000) * match(table$g, letters)
  by <- spline_of(y ~ g, sample_rows(table, 3000, seed = 2))
  fit <- streamed(table[order(table$y), ], 1000, by)
  expect_close(c(coef(fit)) / tapply(table$y, table$g, median), rep(1, 5), 0.02)
})

test_that("a fit in memory takes more rows, afresh if it has its own", {
  first <- rows[1:1500, ]
  more <- replace(rows[1501:3000, ], cbind(1:100, 4), "w")
  fit <- partial_fit(spline_of(known, first), data = more)
  whole <- spline_of(known, rbind(first, more))
  expect_equal(fitted(fit), fitted(whole), ignore_attr = TRUE)
  expect_equal(outliers(fit)$score, outliers(whole)$score)

  light <- spline_of(known, first, control = condmedian_control(keep_data = FALSE))
  fit <- partial_fit(light, data = rows[-(1:1500), ])
  expect_equal(nobs(fit), 20000)
  expect_lt(error_of(fit, new)^2, 1.2 * error_of(spline_of(known, rows), new)^2)
  expect_refusal(merge_fits(list(fit, light)), "one `pilot`")
  heavy <- spline_of(known, first, weights = rep(1e6, 1500),
                     control = condmedian_control(keep_data = FALSE))
  heavy <- partial_fit(heavy, data = rows[-(1:1500), ], weights = rep(1e6, 18500))
  expect_equal(coef(heavy), coef(fit), tolerance = 1e-6)
})

test_that("a stream with a pilot resumes to the same result, and only with that pilot", {
  path <- withr::local_tempfile()
  source <- chunks_of(rows, 5000)
  calls <- 0
  failing <- function() if ((calls <<- calls + 1) > 2) stop("lost") else source()
  expect_error(condmedian_stream(failing, pilot = pilot, checkpoint = path), "lost")
  expect_refusal(streamed(rows, by = spline_of(known, rows[1:500, ]), checkpoint = path),
                 "other settings")
  expect_identical(coef(streamed(rows, checkpoint = path)), coef(streamed(rows)))
})

test_that("a file is read by the pilot's formula, or by its columns", {
  skip_if_not_installed("data.table")
  table <- data.frame(rows[1:3000, c("a", "g")], p = rows$y[1:3000, 1:2], w = 1:3,
                      day = as.Date("2020-01-01") + 0:2999)
  path <- withr::local_tempfile(fileext = ".csv")
  write.csv(table, path, row.names = FALSE)
  some <- sample_rows(csv_chunks(path), 1000, seed = 2)
  by_formula <- spline_of(cbind(p.1, p.2) ~ scale(a) + g + cyclic(day, "week"), some, weights = w)
  by_columns <- spline_of(some[c("p.1", "p.2")], some[c("a", "g")], weights = some$w)
  expect_equal(coef(condmedian_stream(csv_chunks(path, 1000), pilot = by_formula)),
               coef(streamed(table, 1000, by_formula)))
  expect_equal(coef(condmedian_stream(csv_chunks(path, 1000), pilot = by_columns, weights = "w")),
               coef(streamed(table, 1000, by_columns, weights = "w")))
  expect_refusal(streamed(table, by = by_columns), "name the source's column for `weights`")
  expect_warning(streamed(table, by = spline_of(p.1 ~ I(a - mean(a)), some)), "other rows")
})

test_that("a kernel as the pilot gives its formula, targets and bandwidths", {
  kernel <- hushed(condmedian(y ~ sqrt(a) + g, rows[1:500, ], degree = 1, kernel = "biweight"))
  table <- replace(rows[1:4000, ], "a", sqrt(rows$a[1:4000]))
  at <- rlang::set_names(kernel$at, c("a", "g"))
  given <- list(y = "y", x = c("a", "g"), at = at, bandwidth = kernel$bandwidth, degree = 1,
                kernel = "biweight")
  expect_equal(coef(streamed(rows[1:4000, ], 1000, kernel)),
               coef(do.call(condmedian_stream, c(chunks_of(table, 1000), given))))
  skip_if_not_installed("future")
  fit <- condmedian_shards(1:2, function(k) rows[2000 * k - 1999:0, ], pilot = kernel,
                           method = "static")
  expect_equal(coef(fit), tolerance = 1e-6,
               coef(condmedian(y ~ a + g, table, at = at, bandwidth = kernel$bandwidth, degree = 1,
                               kernel = "biweight", method = "static")))
})

test_that("what a pilot decides, or a stream can't do, is refused with a way forward", {
  expect_refusal(streamed(rows, y = "y", bandwidth = 1), "`y` and `bandwidth` can't be given")
  expect_refusal(streamed(rows, method = "averaged"), "for a kernel")
  expect_refusal(streamed(rows, cluster = "g"), "only if the `pilot`")
  expect_refusal(streamed(rows, control = condmedian_control(tol = 1e-9)), "`tol`")
  expect_refusal(streamed(rows, by = lm(a ~ b, rows)), "`pilot` must be a fit")
  expect_refusal(condmedian_stream(rows, pilot), "pilot = ")
  expect_refusal(streamed(rows[-1]), "`source` has no column a")
  expect_refusal(streamed(rows, by = spline_of(0 * y ~ a, rows[1:50, ])), "all equal")
  expect_refusal(condmedian_stream(rows, "y", "a", smoother = "spline"), "needs a `pilot`")
  fit <- streamed(rows[1:500, ])
  other <- streamed(rows[1:500, ], by = spline_of(known, rows[1:1000, ]))
  expect_refusal(merge_fits(list(fit, other)), "one `pilot`")
  expect_refusal(outliers(fit), "needs the data")
  expect_refusal(confint(fit), "need the data")
  expect_output(print(summary(fit)), "spline")
  expect_s3_class(plot(fit), "ggplot")
})
