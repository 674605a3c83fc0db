# The two promises of CONTRIBUTING.md, against what each release saved.
# Only the cases that need a suggested package are left out without it.

releases <- lapply(Sys.glob(test_path("fixtures", "release-*.rds")), readRDS)

test_that("every released argument keeps its name and its place", {
  expect_gt(length(releases), 0)
  for (release in releases) {
    for (name in names(release$arguments)) {
      released <- release$arguments[[name]]
      current <- names(formals(get(name, asNamespace("condmedian"))))
      # Nothing is matched by position after the dots, so a method may gain arguments before them.
      if (identical(utils::tail(released, 1), "...")) current <- c(setdiff(current, "..."), "...")
      expect_identical(intersect(current, released), released, label = name)
      placed <- seq_len(match("...", c(released, "...")) - 1)
      expect_identical(current[placed], released[placed], label = name)
    }
  }
})

test_that("every released default stays, though a list of choices may grow at its end", {
  released <- do.call(rbind, lapply(Sys.glob(test_path("fixtures", "defaults-*.tsv")), read.delim,
                                    header = FALSE, quote = "", colClasses = "character",
                                    col.names = c("name", "argument", "default")))
  expect_gt(nrow(released), 100)
  for (i in seq_len(nrow(released))) {
    then <- str2lang(released$default[i])
    now <- formals(get(released$name[i], asNamespace("condmedian")))[[released$argument[i]]]
    if (rlang::is_call(then, "c") && is.character(then[[2]])) now <- now[seq_along(then)]
    expect_identical(deparse1(now), released$default[i], label = toString(released[i, 1:2]))
  }
})

test_that("the arguments that a front end takes as dots have the defaults of condmedian()", {
  shown <- formals(condmedian.default)
  used <- c(formals(new_settings), formals(new_kernel), formals(new_spline))
  used <- used[names(used) != "..."]
  expect_length(used, 13)
  first <- function(default) if (is.character(eval(default))) eval(default)[1] else eval(default)
  expect_identical(lapply(used, first), lapply(shown[names(used)], first))
})

test_that("a script written against a release gives the same results", {
  expect_shape_kept <- function(now, then) {
    if (is.list(then)) {
      then$like <- NULL # private, and tested below
      expect_identical(utils::head(names(now), length(then)), names(then))
      for (name in names(then)) expect_shape_kept(now[[name]], then[[name]])
    } else {
      expect_identical(list(mode(now), length(now), attributes(now)),
                       list(mode(then), length(then), attributes(then)))
    }
  }
  now <- hushed(release_script())
  for (release in releases) {
    then <- release$script
    run <- setdiff(names(then$values), now$left_out)
    expect_equal(now$values[run], then$values[run], tolerance = 1e-6)
    expect_shape_kept(now$shapes, then$shapes)
  }
})

test_that("released fits open whole, and can be continued", {
  later <- release_later
  cases <- unlist(lapply(releases, `[[`, "fits"), recursive = FALSE)
  for (i in seq_along(cases)) {
    case <- cases[[i]]
    fit <- case$fit
    expect_identical(coef(fit), case$coef)
    expect_identical(nobs(fit), case$nobs)
    expect_output(print(summary(fit)), "Conditional geometric median")
    expect_s3_class(hushed(plot(fit)), "ggplot")
    newdata <- release_newdata(names(cases)[i])
    expect_equal(hushed(predict(fit, newdata)), case$predicted, tolerance = 1e-6)
    if (!is.null(case$errors)) {
      # Those from the rows have a smoothed Hessian, which the releases up to 0.3.0 lacked.
      expect_equal(predict(fit, 12, se.fit = TRUE)$se.fit, case$errors,
                   tolerance = if (is.null(as_current_format(fit)$input)) 0.01 else 0.05)
    }
    if (!is.null(case$continued)) {
      expect_equal(coef(hushed(partial_fit(fit, data = later))), case$continued, tolerance = 1e-8)
    }
  }
})

test_that("a released spline with its rows takes more, and serves as a pilot", {
  fits <- lapply(readRDS(test_path("fixtures", "release-0.3.0.rds"))$fits, `[[`, "fit")
  later <- release_later
  for (fit in fits[c("spline", "timed_spline")]) {
    expect_equal(nobs(hushed(partial_fit(fit, data = later))), nobs(fit) + nrow(later))
    streamed <- hushed(condmedian_stream(bikes[1:365, ], pilot = fit))
    expect_equal(coef(streamed), coef(fit), tolerance = 0.15)
  }
  expect_refusal(partial_fit(fits$slim_spline, data = later), "neither its rows nor their sums")
})

test_that("a fit with groups that 0.3.0 saved still warns of a cluster that decides a window", {
  fit <- readRDS(test_path("fixtures", "weekly-0.3.0.rds")) # made by weekly_fit()
  expect_identical(fit$format_version, 3L)
  expect_warning(partial_fit(fit, data = one_week(100)), "one may decide")
  expect_no_warning(partial_fit(fit, data = one_week(1)))
})

test_that("released components still score new curves", {
  saved <- Filter(length, lapply(releases, function(release) release$script$shapes$components))
  expect_length(saved, length(releases) - 1)
  y <- withr::with_seed(1, simulate_brownian(400, 6))$y
  for (components in saved) expect_equal(predict(components, y), components$x)
})

test_that("a migrated fit has the fields of today's, and keeps its public elements", {
  fields <- function(fit) {
    lapply(c(list(unclass(fit)), fit[c("smoother", "layout", "tally", "input")],
             list(fit$smoother$smoothing)), names)
  }
  today <- list(condmedian(rentals ~ temperature, release_later, na.action = na.pass),
                condmedian(rentals ~ temperature, release_later, na.action = na.pass,
                           smoother = "spline"))
  for (release in releases) {
    for (case in Filter(function(case) !is.null(as_current_format(case$fit)$input), release$fits)) {
      fit <- as_current_format(case$fit)
      expect_identical(fields(fit), fields(today[[1 + (glance(fit)$method == "spline")]]))
      public <- intersect(c("at", "bandwidth", "widening", "converged", "n_effective"),
                          names(case$fit))
      expect_identical(fit[public], case$fit[public])
    }
  }
  for (step in 1:2) {
    saved <- Find(function(release) release$fits[[1]]$fit$format_version == step, releases)
    expect_identical(migrations[[step]]$fit(unclass(saved$fits[[1]]$fit))$format_version, step + 1L)
  }
})

test_that("the first fits saved in format 1 open whole, and can be continued", {
  later <- bikes[366:731, ]
  for (case in readRDS(test_path("fixtures", "format-1.rds"))) {
    fit <- case$fit
    expect_identical(fit$format_version, 1L)
    expect_output(print(summary(fit)), "rentals given temperature")
    expect_equal(predict(fit, later[1:3 * 40, ]), case$predicted, tolerance = 1e-6)
    if (is.null(case$continued)) next
    expect_equal(coef(partial_fit(fit, data = later)), case$continued, tolerance = 1e-8)
  }
})

test_that("released checkpoints resume half way", {
  for (release in releases) {
    for (kind in setdiff(names(release$checkpoints), lacking_packages())) {
      saved <- release$checkpoints[[kind]]
      path <- withr::local_tempfile()
      writeBin(saved$bytes, path)
      expect_equal(readRDS(path)$rows, 400)
      for (again in 1:2) {
        fit <- hushed(release_stream(release_sources[[kind]](release_days), path))
        expect_equal(coef(fit), saved$finished, tolerance = 1e-8)
        expect_equal(nobs(fit), 731)
      }
    }
  }
})

test_that("a checkpoint of format 1 refuses other data, and outlives rlang's hash", {
  saved <- readRDS(test_path("fixtures", "release-32bfb2f.rds"))$checkpoints$table
  path <- withr::local_tempfile()
  writeBin(saved$bytes, path)
  resume <- function(days) release_stream(release_sources$table(days), path)
  if (rlang_hash_unchanged()) {
    expect_refusal(resume(replace(release_days, cbind(9, 9), 0)), "other data")
  }
  hash <- rlang::hash
  local_replaced("rlang", "hash", function(x) hash(list(x)))
  expect_warning(fit <- resume(release_days), "rlang has changed")
  expect_equal(coef(fit), saved$finished, tolerance = 1e-8)
})

test_that("a wrapper may pass on a released default, which has fewer choices than today's", {
  fit <- hushed(condmedian(rentals ~ temperature, bikes, bandwidth = 2))
  expect_identical(predict(fit, 12, interval = c("none", "confidence")), predict(fit, 12))
  expect_refusal(predict(fit, 12, interval = c("confidence", "none")), "`interval`")
})

test_that("the components in a released fit's formula are migrated with it", {
  then <- readRDS(test_path("fixtures", "release-0.3.0.rds"))$fits$scores$fit
  components <- function(fit) attr(terms(fit), "predvars")[[3]]$components
  now <- condmedian(rentals ~ curve_scores(rentals, 1), bikes[1:365, ], na.action = na.pass)
  expect_equal(components(then)$layout, components(now)$layout)
  expect_gt(sum(components(then)$rotation * components(now)$rotation), 0.95)
  # The release left out the curves with gaps, and had no scatter.
  whole <- condmedian(rentals ~ curve_scores(rentals, 1), na.omit(bikes[1:365, ]),
                      na.action = na.pass)
  expect_equal(components(then), components(whole)[c("rotation", "center", "cells", "layout")])
})

test_that("a released fit merges with one of today", {
  then <- readRDS(test_path("fixtures", "release-32bfb2f.rds"))$fits$errors$fit
  now <- hushed(condmedian(rentals ~ temperature, release_later, at = then$at, bandwidth = 3,
                           na.action = na.pass,
                           control = condmedian_control(keep_data = FALSE, se = TRUE)))
  expect_equal(nobs(hushed(merge_fits(list(then, now)))), nobs(then) + nobs(now))
})
