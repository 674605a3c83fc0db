# Formulas, against lm() and broom.

table <- transform(counts(90), on = g == "007")
fit <- function(formula, data = table, ...) condmedian(formula, data, bandwidth = 9, ...)

test_that("a bar is refused unless it can only mean 'or'", {
  for (formula in c(a ~ x | on, a ~ x + (1 | g), a ~ on | on, a ~ x + (w || on))) {
    expect_refusal(fit(formula), "can't have.*Write `a ~ [a-z]+ \\+ [a-z]+")
  }
  expect_equal(unname(coef(fit(a ~ x + (on | w > 2)))), unname(coef(fit(a ~ x + I(on | w > 2)))))
})

test_that("cbind() takes numbers only, and names its columns as R's does", {
  expect_refusal(fit(cbind(a, factor(b)) ~ x), "factor\\(b\\) of `y` must be numeric")
  expect_refusal(fit(cbind(a, g) ~ x), "Column g")
  expect_equal(colnames(coef(fit(cbind(a, z = b, c + 1, cbind(w, x)) ~ x))),
               with(table, colnames(cbind(a, z = b, c + 1, cbind(w, x)))))
  expect_refusal(fit(a ~ x + seq(3)), "`seq\\(3\\)` must have a value for each")
})

test_that("terms are found in new data however they deparse", {
  table$`odd name` <- table$x
  long <- paste0("I(x", strrep(" + 0 * 1e5", 60), ")")
  expected <- unname(predict(fit(a ~ x + I(w > 1)), data.frame(x = 40, w = 2)))
  for (term in c("round(x, 1L)", "`odd name`", "pmin(x, 1e5)", long)) {
    model <- fit(reformulate(c(term, "(w > 1)"), "a"), table)
    new <- data.frame(x = 40, w = 2, `odd name` = 40, check.names = FALSE)
    expect_equal(unname(predict(model, new)), expected)
  }
})

test_that("`at` may leave out groups, with any terms", {
  model <- condmedian(a ~ log(x) + g + w, table, at = data.frame(w = 2, x = c(20, 50)),
                      bandwidth = 1)
  expect_equal(model$at, data.frame(`log(x)` = log(c(20, 50)),
                                    g = gl(2, 2, labels = c("007", "012")), w = 2,
                                    check.names = FALSE))
  expect_refusal(update(model, at = data.frame(x = 20)), "no column w")
})

test_that("text is a group, and so is NA as a level", {
  expect_identical(coef(fit(a ~ x + g)), coef(fit(a ~ x + g, transform(table, g = factor(g)))))
  named <- fit(cbind(a, b, c) ~ x + g, at = 50)
  unnamed <- fit(cbind(a, b, c) ~ x + g, transform(table, g = addNA(factor(g, "007"))), at = 50)
  expect_equal(lapply(confint(unnamed), unname), lapply(confint(named), unname))
  expect_equal(unname(predict(unnamed, data.frame(x = 50, g = NA))),
               unname(coef(named)[2, , drop = FALSE]))
  expect_length(unique(ggplot2::layer_data(plot(unnamed, band = "none"))$colour), 2)
})

test_that("missing weights and the accessors follow lm()", {
  table$w[2] <- NA
  table$a[5] <- NA
  for (action in c(na.omit, na.exclude)) {
    ours <- suppressMessages(condmedian(cbind(a, b) ~ log(x) + on, table, weights = w,
                                        bandwidth = 1, na.action = action))
    theirs <- lm(cbind(a, b) ~ log(x) + on, table, weights = w, na.action = action)
    expect_equal(nobs(ours), nobs(theirs))
    expect_equal(unname(weights(ours)), unname(weights(theirs)))
    expect_equal(na.action(ours), na.action(theirs))
    expect_equal(labels(terms(ours)), labels(terms(theirs)))
    expect_equal(c(model.frame(ours)), c(model.frame(theirs)))
    expect_equal(rownames(model.frame(ours)), rownames(model.frame(theirs)))
  }
  expect_null(weights(fit(b ~ x)))
  expect_refusal(condmedian(b ~ x, table, weights = w, na.action = na.fail),
                 "`weights` has missing")
})

test_that("augment() keeps new data's columns, and adds broom's", {
  model <- fit(cbind(a, b, c) ~ x)
  new <- table[1:2, ]
  augmented <- augment(model, newdata = new, se_fit = TRUE, interval = "confidence",
                       conf.level = 0.8)
  parts <- predict(model, new, TRUE, "confidence", 0.8)
  expect_equal(unname(as.list(augmented[c(".fitted", ".se.fit", ".lower", ".upper")])),
               unname(lapply(parts, function(part) c(t(part)))))
  expect_equal(augmented$.resid, c(t(new[2:4] - parts$fit)))
  expect_equal(augmented$g, rep(new$g, each = 3))
  expect_false(".resid" %in% names(augment(model, newdata = new[c("x", "a")])))
})

test_that("augment() drops a user's column only for one of its own, or for the curves", {
  own <- cbind(table, .score = 1, .lower = 2, .fitted = 3)
  model <- condmedian(a ~ x, own, bandwidth = 20)
  for (augmented in list(augment(model, own), augment(model, newdata = own))) {
    expect_equal(augmented[c("a", ".score", ".lower")], own[c("a", ".score", ".lower")])
    expect_equal(augmented$.fitted, c(fitted(model)))
    expect_false(anyDuplicated(names(augmented)) > 0)
  }
  expect_equal(augment(model, own, outliers = TRUE)$.score, outliers(model)$score)
  own$listed <- asplit(own[c("a", "b")], 1)
  expect_false("listed" %in% names(augment(condmedian(listed ~ x, own, bandwidth = 20), own)))
})

test_that("new data may hold columns of any kind besides the covariates", {
  model <- with(bikes, condmedian(rentals, temperature, bandwidth = 2, na.action = na.pass))
  expect_equal(predict(model, bikes[1:2, ]), predict(model, bikes$temperature[1:2]))
})

test_that("a NULL argument stays in the call, whatever is.atomic() says of it", {
  from_r_4_4 <- without_data
  environment(from_r_4_4) <- list2env(list(is.atomic = function(x) !is.null(x) && is.atomic(x)))
  call <- quote(condmedian(y, x, weights = NULL))
  expect_identical(from_r_4_4(call), call)
})

test_that("descending column names place the points", {
  y <- `colnames<-`(as.matrix(table[2:4]), c(1800, 1700, 1600))
  expect_equal(as.data.frame(condmedian(y, table$x, 50, bandwidth = 9))$grid, c(1800, 1700, 1600))
})

test_that("get() and eval() reach the data's columns before any global", {
  b <- rev(table$b)
  name <- "b"
  expected <- unname(coef(fit(a ~ b)))
  for (formula in c(a ~ get(name), a ~ eval(as.name(name)))) {
    expect_equal(unname(coef(fit(formula))), expected)
  }
})

test_that("a wrapper may pass `subset` and `weights` through its dots", {
  wrapper <- function(...) condmedian(a ~ x, table, at = 50, bandwidth = 9, ...)
  expected <- curves(table$a[table$on], table$x[table$on], 50, bandwidth = 9,
                     weights = table$w[table$on])
  expect_equal(unname(coef(wrapper(subset = on, weights = w))), expected)
  local({
    on <- !table$on
    expect_equal(nobs(wrapper(subset = on)), sum(on))
  })
})

test_that("`subset` may name the response's rows, as in lm()", {
  y <- as.matrix(table[c("a", "b")], rownames.force = TRUE)
  rownames(y) <- paste0("day", seq_len(nrow(y)))
  x <- table$x
  named <- paste0("day", 11:40)
  expect_equal(rownames(fitted(condmedian(y ~ x, subset = named, bandwidth = 9))),
               rownames(fitted(lm(y ~ x, subset = named))))
})

test_that("cbind() skips NULL and heeds `deparse.level`", {
  for (level in 0:2) {
    expect_equal(colnames(coef(fit(cbind(z = a, NULL, b, c + 1, deparse.level = level) ~ x))),
                 with(table, colnames(cbind(z = a, NULL, b, c + 1, deparse.level = level))))
  }
})

test_that("model.frame() takes other data", {
  expect_equal(c(model.frame(fit(a ~ log(x)), data = table[1:3, ])),
               c(model.frame(lm(a ~ log(x), table), data = table[1:3, ])))
})

test_that("text that looks like dates is a group, with a warning", {
  table$day <- c("2024-01-01", "2024-01-02")
  expect_warning(dated <- fit(a ~ x + day, table), "looks like dates")
  expect_equal(unname(coef(dated)), unname(coef(fit(a ~ x + factor(day), table))))
})

test_that("tidy() and augment() say when an argument has the other's name", {
  model <- fit(cbind(a, b) ~ x)
  expect_warning(tidy(model, level = 0.5, se.fit = FALSE), "`level` is ignored.*`conf.level`")
  expect_warning(augment(model, se.fit = TRUE), "`se.fit` is ignored.*`se_fit`")
})
