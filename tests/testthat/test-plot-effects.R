# Each covariate's effect, and the curves of fits with several covariates.

# Three regions with latitudes of their own. The Arctic has four rows.
stations <- function() {
  withr::local_seed(1)
  region <- rep(c("South", "North", "Arctic"), c(200, 101, 4))
  table <- data.frame(region, coast = c(FALSE, FALSE, TRUE, FALSE, TRUE), height = runif(305),
                      lat = c(South = 40, North = 50, Arctic = 70)[region] + runif(305, 0, 10))
  table$y <- outer(-table$lat, 1:5 / 5) + 3 * table$coast + matrix(rnorm(1525, sd = 0.3), 305)
  table
}

test_that("an effect's panel shows the change from the middle value, with a legend", {
  table <- stations()
  fit <- condmedian(y ~ lat + height + coast, table, smoother = "spline")
  lines <- drawn(plot(fit, "effects"))$GeomLine
  panels <- split(lines$y, lines$PANEL)
  places <- quantile(table$lat, c(0.05, 0.25, 0.5, 0.75, 0.95), names = FALSE, type = 1)
  expect_close(panels[[1]], c(outer(1:5 / 5, places[3] - places)), 0.3)
  expect_close(panels[[2]], rep(0, 25), 0.2)
  expect_close(panels[[3]], rep(c(0, 3), each = 5), 0.2)
  text <- drawn_text(plot(fit, "effects"))
  expect_true(all(c("coast\nless FALSE", "coast:", "TRUE", signif(places, 3)) %in% text))
  expect_refusal(plot(condmedian(y ~ 1, table), "effects"), "needs a covariate")
})

test_that("effects and their bands are those of an averaged comparison", {
  table <- stations()
  table$y <- table$y + outer(table$lat, 1:5 / 5) + 2 * table$coast * table$height
  for (smoother in c("kernel", "spline")) {
    fit <- condmedian(y ~ coast + height, table, smoother = smoother)
    ribbons <- drawn(plot(fit, "effects", band = "simultaneous", level = 0.9))$GeomRibbon
    compared <- compare_curves(fit, TRUE, FALSE, 0.9, others = "average")
    expect_close(ribbons$y[ribbons$PANEL == 1], c(compared$fit), 0.2)
    expect_close(ribbons$ymax[ribbons$PANEL == 1], c(compared$upr), 0.2)
  }
})

test_that("a score's effect is drawn beside the curves that it stands for", {
  table <- stations()
  table$before <- outer(table$lat, c(1, 2, 1))
  plot <- plot(condmedian(y ~ curve_scores(before, 1), table), "effects")
  lines <- drawn(plot)
  places <- quantile(table$lat, c(0.05, 0.25, 0.5, 0.75, 0.95), names = FALSE, type = 1)
  expect_equal(lines[[2]]$y, c(outer(c(1, 2, 1), places)))
  expect_false(any(grepl("PC1", drawn_text(plot))))
})

test_that("the effects on one number a row lie along each covariate", {
  fit <- condmedian(weight ~ Time + Diet, ChickWeight, cluster = Chick, smoother = "spline")
  layers <- drawn(plot(fit, "effects", band = "pointwise"))
  expect_equal(as.vector(table(layers$GeomPoint$PANEL)), c(5, 4))
  expect_equal(nrow(layers$GeomLinerange), 7)
})

test_that("a plot says which groups and ribbons it leaves out, and why", {
  table <- transform(stations(), site = factor(seq_len(305) %% 15))
  fit <- condmedian(y ~ site + height, table, smoother = "spline")
  caption <- function(...) gsub("\n", " ", plot(...)$labels$caption)
  expect_match(caption(fit), "No ribbons unless .* over 10 .* 12 commonest of 15 groups")
  expect_match(caption(fit, "effects"), "8 commonest of 15 levels of site")
  expect_match(caption(update(fit, cluster = site)), "population of 15 levels of site")
  expect_match(caption(condmedian(y ~ coast, table, cluster = region)), "too few clusters")
  expect_match(caption(condmedian(y ~ coast, table, control = one_pass())), "no standard errors")
})

test_that("a second factor makes panels, and a legend names only what varies", {
  lines <- drawn(plot(condmedian(y ~ region + coast, stations()), band = "none"))$GeomLine
  expect_equal(c(nlevels(lines$PANEL), length(unique(lines$colour))), c(2, 3))
  fit <- condmedian(y ~ lat + height, stations(), at = data.frame(lat = c(45, 55), height = 0.5),
                    smoother = "spline")
  text <- drawn_text(plot(fit))
  expect_true(all(c("lat", "45", "55") %in% text))
  expect_match(text, "At height: 0.5", all = FALSE)
})

test_that("a curve with too few rows for a ribbon is dashed", {
  plot <- plot(condmedian(y ~ region, stations()))
  layers <- drawn(plot)
  dashed <- layers[[length(layers)]]
  expect_equal(unique(dashed$linetype), "dashed")
  expect_close(dashed$y, -75 * 1:5 / 5, 6)
  expect_match(plot$labels$caption, "Dashed: no ribbon.*too\\s+few\\s+rows")
  all_small <- condmedian(y ~ region, stations()[c(1:3, 302:305), ])
  expect_match(plot(all_small)$labels$caption, "^Dashed")
  expect_true(all(as.character(unlist(all_small$at)) %in% drawn_text(plot(all_small))))
})

test_that("default targets keep to each group's own range", {
  table <- stations()
  for (smoother in c("kernel", "spline")) {
    at <- suppressMessages(condmedian(y ~ lat + region, table, smoother = smoother))$at
    ends <- vapply(split(table$lat, table$region), range, numeric(2))[, as.character(at$region)]
    expect_setequal(as.character(at$region), table$region)
    expect_true(all(at$lat >= ends[1, ] & at$lat <= ends[2, ]))
  }
})
