# What each type of plot draws.

bike_fit <- function(formula = rentals ~ temperature, ...) {
  suppressMessages(condmedian(formula, condmedian::bikes, na.action = na.pass, time = "date", ...))
}

test_that("curves show the fit and its limits, under the user's names", {
  fit <- bike_fit(at = c(5, 25))
  plot <- plot(fit)
  layers <- drawn(plot)
  expect_equal(layers$GeomLine$y, c(t(coef(fit))))
  expect_equal(layers$GeomLine$x, rep(0:23, 2))
  expect_equal(layers$GeomRibbon$ymax, c(t(confint(fit)$upr)))
  expect_equal(c(plot$labels$x, plot$labels$y), c("hour", "rentals"))
  expect_equal(plot$scales$get_scales("colour")$name, "temperature")
  expect_named(drawn(autoplot(fit, band = "none")), "GeomLine")
  expect_named(drawn(plot(bike_fit(method = "robbins_monro"))), "GeomLine")
})

test_that("the overall median and the mean can be added", {
  layers <- drawn(plot(bike_fit(), band = "none", overall = TRUE, mean = TRUE))
  expect_equal(
    sort(layers[[2]]$y),
    sort(unname(c(geometric_median(bikes$rentals, na.action = na.pass),
                  colMeans(bikes$rentals, na.rm = TRUE))))
  )
})

test_that("the other types show the surface, the criterion and the scores", {
  fit <- bike_fit()
  tiles <- drawn(plot(fit, "surface"))$GeomTile
  expect_equal(nrow(tiles), 60 * 24)
  layers <- drawn(plot(fit, "bandwidth"))
  expect_equal(10^layers$GeomVline$xintercept, fit$bandwidth)
  layers <- drawn(plot(fit, "outliers", top = 2))
  expect_equal(layers$GeomPoint$y, outlyingness(fit))
  expect_equal(layers$GeomText$label, format(bikes$date[order(-outlyingness(fit))[1:2]]))
})

test_that("every type copes with groups, dates and several covariates", {
  formulas <- list(rentals ~ working_day + temperature, rentals ~ date,
                   rentals ~ temperature + humidity)
  for (formula in formulas) {
    fit <- bike_fit(formula, grid = (1:24)^2)
    for (type in c("curves", "surface", "bandwidth", "outliers")) {
      panels <- nlevels(drawn(plot(fit, type))[[1]]$PANEL)
      grouped <- "working_day" %in% all.vars(formula) && type != "bandwidth"
      searched <- "humidity" %in% all.vars(formula) && type == "bandwidth"
      expect_equal(panels, 1 + (grouped || searched))
    }
  }
  many <- bike_fit(rentals ~ date, at = bikes$date[1:20 * 30], bandwidth = 20)
  expect_length(unique(drawn(plot(many))$GeomLine$colour), 20)
  groups <- bike_fit(rentals ~ working_day)
  expect_length(unique(drawn(plot(groups))$GeomLine$colour), 2)
  expect_refusal(plot(groups, "surface"), "numeric covariate")
  expect_refusal(plot(many, "bandwidth"), "cross-validated")
  expect_refusal(plot(many, "pie"), "`type`")
  # A type checks the arguments that it uses, and no others.
  expect_refusal(plot(many, level = 95), "`level`")
  expect_refusal(plot(many, "outliers", top = -1), "`top`")
  expect_warning(surface <- plot(many, "surface", level = NULL, top = NULL), "does not use")
  expect_s3_class(surface, "ggplot")
})

test_that("a fit without data has curves and a surface", {
  fit <- bike_fit(control = one_pass())
  expect_equal(range(drawn(plot(fit, "surface"))$GeomTile$y), range(fit$at))
  expect_refusal(plot(fit, mean = TRUE), "needs the data")
})

test_that("the spread is drawn behind the curves, in boxplots and around odd days", {
  fit <- bike_fit(rentals ~ temperature + working_day, at = c(5, 25))
  band <- function(at = fit$at, ...) c(t(predict(fit, at, interval = "prediction", ...)$upr))
  expect_equal(sort(drawn(plot(fit, interval = "prediction"))$GeomRibbon$ymax), sort(band()))
  odd <- outliers(fit)
  box <- drawn(plot(fit, "boxplot", top = 1))
  expect_equal(box[[2]]$ymax, band(level = 0.5, band = "simultaneous"), tolerance = 0.03)
  expect_equal(sort(box[[4]]$y), sort(bikes$rentals[odd$outlier, ]))
  expect_true(format(bikes$date[which.max(odd$score)]) %in% box$GeomText$label)
  for (one in list(list(rows = 9), list(rows = bikes$date[9]), list(newdata = bikes[9, ]))) {
    layers <- drawn(do.call(plot, c(list(fit, "odd"), one)))
    median <- if (is.null(one$rows)) predict(fit, bikes[9, ]) else bikes$rentals[9, ] - odd$size[9]
    expect_close(mean(layers[[2]]$y), mean(median), if (is.null(one$rows)) 1 else 1e-9)
    widths <- band(bikes[9, ], band = "simultaneous") - c(predict(fit, bikes[9, ]))
    expect_equal(layers[[1]]$ymax - layers[[2]]$y, widths)
    expect_equal(layers[[3]]$y, unname(bikes$rentals[9, ]))
  }
  expect_refusal(plot(fit, "odd", rows = 1000), "rows")
  tomorrow <- plot(fit, "odd", newdata = bikes[9, names(bikes) != "rentals"])
  expect_equal(drawn(tomorrow)[1:2], layers[1:2])
  expect_match(drawn_text(tomorrow), "no score", all = FALSE)
  single <- expect_no_message(drawn(plot(condmedian(rowSums(rentals) ~ 1, na.omit(bikes)), "odd")))
  expect_named(single, c("GeomLinerange", rep("GeomPoint", 3)))
  expect_named(drawn(plot(fit, "b")), names(drawn(plot(fit, "bandwidth"))))
  expect_length(drawn(plot(condmedian(matrix(1:40) %*% 1:3 ~ 1), "boxplot", level = 0.9)), 5)
})

test_that("a calendar has a tile for each score, and the oddest cluster on top", {
  withr::local_seed(1)
  rows <- data.frame(id = rep(letters[1:5], each = 80), day = as.Date("2020-01-01") + 1:80)
  rows$y <- 10 + matrix(rnorm(2400), 400)
  rows$y[171:180, ] <- rows$y[171:180, ] - 8
  rows$y[400, ] <- 0
  fit <- condmedian(y ~ 1, rows, cluster = id, time = day)
  tiles <- drawn(plot(fit, "calendar"))$GeomTile
  expect_equal(nrow(tiles), 400)
  expect_equal(sort(tiles$x[tiles$fill == ink$blue & tiles$y == 5])[1:10],
               86400 * as.double(rows$day[171:180]))
  expect_equal(sum(tiles$fill == ink$black), 1)
  expect_match(drawn_text(plot(fit, "calendar", top = 1)), "Most of all: c \\(1.\\)$", all = FALSE)
  one <- plot(condmedian(y ~ 1, rows[1:80, ], time = day), "calendar", newdata = rows[321:400, ])
  expect_match(drawn_text(one), "Most of all: 2020-03-21", all = FALSE)
  expect_refusal(plot(condmedian(y ~ 1, rows), "calendar"), "`time`")
  expect_refusal(plot(fit, "calendar", newdata = rows[c("id", "day")]), "No row")
  expect_named(drawn(plot(fit, "c")), names(drawn(plot(fit))))
})

test_that("a boxplot's bands leave out the odd curves, and each group has its own scale", {
  withr::local_seed(1)
  rows <- data.frame(x = runif(800), z = runif(800), g = c("small", "large"))
  rows$y <- matrix(rnorm(6400), 800) * ifelse(runif(800) < 0.1, 30, 1) * c(1, 100)
  fit <- suppressMessages(condmedian(y ~ x + z + g, rows))
  box <- plot(fit, "boxplot")
  expect_lt(max(drawn(box)[[1]]$ymax), 500)
  expect_gt(max(predict(fit, fit$at, interval = "prediction", band = "simultaneous")$upr), 1000)
  expect_equal(ggplot2::ggplot_build(box)$layout$layout$SCALE_Y, rep(1:2, each = 5))
  expect_match(box$labels$caption, "At z: 0.")
  rows$g <- factor(1:10)
  many <- plot(suppressMessages(condmedian(y ~ x + g, rows)), "boxplot")
  expect_equal(nrow(ggplot2::ggplot_build(many)$layout$layout), 10)
})

test_that("an argument that a type does not use gets a warning, unless it is at its default", {
  fit <- with(brownian(100), condmedian(y, x, 0))
  expect_warning(plot(fit, interval = "prediction", newdata = 0.3), "`newdata`.*`at`")
  expect_warning(plot(fit, "surface", level = 0.5, overall = TRUE), "`level` and `overall`")
  expect_warning(plot(fit, "boxplot", rows = 1), "`rows`")
  expect_no_warning(plot(fit, "surface", level = 0.95, top = 5L, interval = "confidence"))
  expect_warning(plot(fit, newdata = mean), "`newdata`")
  passing_on <- function(newdata) plot(fit, newdata = newdata)
  expect_s3_class(expect_no_warning(passing_on()), "ggplot")
  expect_no_warning(plot(fit, "odd", level = 0.5, top = 1, rows = 2))
})

test_that("every type draws a fit with one row to a group, or refuses it by name", {
  withr::local_seed(1)
  x <- data.frame(x = c(0.27, 0.37), g = c("a", "b"))
  for (smoother in c("kernel", "spline")) {
    fit <- hushed(condmedian(matrix(rnorm(12), 2), x, smoother = smoother))
    expect_refusal(plot(fit, "surface"), "varies within a group")
    for (type in eval(formals(autoplot.condmedian)$type)) {
      drawn <- tryCatch(hushed(ggplot2::ggplot_build(plot(fit, type))), condmedian_error = identity)
      expect_true(is.object(drawn))
    }
  }
})

test_that("one number a row is drawn along its covariate, over its data", {
  rows <- as.data.frame(ChickWeight)
  fit <- spline_of(weight ~ Time + Diet + Chick, rows, cluster = "Chick")
  picture <- plot(fit, interval = "prediction", overall = TRUE)
  layers <- drawn(picture)
  expect_equal(picture$labels[c("x", "y")], list(x = "Time", y = "weight"))
  expect_equal(layers$GeomPoint$y, rows$weight)
  expect_length(unique(layers$GeomRibbon$group), 4)
  first <- layers$GeomLine[layers$GeomLine$group == 1, ]
  expect_equal(range(first$x), c(0, 21))
  expect_equal(first$y, c(predict(fit, data.frame(Time = first$x, Diet = "1"))))
  expect_equal(plot(hushed(condmedian(weight ~ Time, rows)))$labels$x, "Time")
})
