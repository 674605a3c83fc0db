# What holds for either smoother.

smoothers <- c("kernel", "spline")

test_that("each smoother has a method for every generic", {
  methods <- getNamespaceInfo("condmedian", "S3methods")
  generics <- lapply(paste0("condmedian_", smoothers), function(class) {
    methods[methods[, 2] == class, 1]
  })
  expect_gt(length(generics[[1]]), 15)
  expect_setequal(generics[[1]], generics[[2]])
})

test_that("a fit without a covariate is the one that the user would make", {
  withr::local_seed(1)
  table <- data.frame(a = runif(300), b = runif(300), w = runif(300), home = 1:30)
  table$y <- cbind(outer(3 * sin(40 * table$a), rep(1, 8)), outer(table$a, 1:2)) +
    rnorm(3000, sd = 0.3)
  choices <- list(list(), list(degree = 1, kernel = "biweight"), list(bandwidth = "rule"),
                  list(method = "static", bandwidth = 0.1), list(smoother = "spline"))
  for (choice in choices) {
    fit <- function(formula) {
      hushed(rlang::inject(condmedian(formula, table, weights = w, cluster = home,
                                      grid = c(1:8 / 1e4, 1, 2), !!!choice)))
    }
    expect_equal(drop1(fit(y ~ a + b), "b")$error, glance(fit(y ~ a))$error, tolerance = 0.003)
  }
})

test_that("a level whose rows have no weight is as good as absent", {
  withr::local_seed(1)
  table <- data.frame(x = runif(150), g = c("a", "b", "c"))
  table$y <- 10 + 2 * table$x + rnorm(150) + matrix(rnorm(900, sd = 0.2), 150)
  at <- data.frame(x = 0.5, g = "b")
  results <- function(fit) {
    list(quantile(fit, at = at), prcomp(fit, at = at)$rotation[, 1],
         sort(k_medians(fit, 2, at = at)$centers), predict(fit, at, se.fit = TRUE),
         glance(fit)$error, log(drop1(fit)$p.value))
  }
  for (smoother in smoothers) {
    weighted <- hushed(condmedian(y ~ x + g, table, weights = +(g != "a"), smoother = smoother))
    absent <- hushed(condmedian(y ~ x + g, table[table$g != "a", ], smoother = smoother))
    found <- hushed(results(weighted))
    expect_false(anyNA(unlist(found)))
    expect_equal(found[-6], hushed(results(absent))[-6], tolerance = 0.15)
    expect_lt(found[[6]][1], log(1e-3))
    expect_true(all(is.na(hushed(quantile(weighted, at = data.frame(x = 0.5, g = "a")))[[1]])))
    expect_refusal(hushed(prcomp(weighted, at = data.frame(x = 0.5, g = "a"))), "No row")
  }
})

test_that("where rows are dropped, the others are named as by lm()", {
  table <- data.frame(x = replace(sin(1:60), c(3, 14), NA))
  table$y <- cos(outer(1:60, 1:3))
  for (data in list(table, table[50:11, , drop = FALSE])) {
    for (action in c(na.omit, na.exclude)) {
      names <- rownames(residuals(lm(y ~ x, data, na.action = action)))
      for (smoother in smoothers) {
        fit <- hushed(condmedian(y ~ x, data, na.action = action, smoother = smoother))
        results <- list(residuals(fit), fitted(fit), prcomp(fit, 0)$x,
                        predict(fit, interval = "prediction", level = 0.5)$upr)
        expect_identical(unique(lapply(results, rownames)), list(names))
        expect_identical(rownames(model.frame(fit)), rownames(model.frame(y ~ x, data)))
      }
    }
  }
})

test_that("a smoother refuses the other's arguments, and its fits", {
  sim <- brownian(60)
  expect_refusal(condmedian(sim$y, sim$x, interactions = TRUE), "`interactions` is for a spline")
  expect_refusal(condmedian(sim$y ~ sim$x, degree = 0, step = step_auto(), smoother = "spline"),
                 "`degree` and `step` are for a kernel")
  fits <- lapply(smoothers, function(name) hushed(condmedian(sim$y, sim$x, 0, smoother = name)))
  expect_refusal(merge_fits(fits), "`smoother`")
  expect_refusal(merge_fits(rev(fits)), "one `pilot`")
})

test_that("a spline counts its features before it makes any target", {
  local_replaced("condmedian", "default_targets", function(...) stop("Too soon"))
  expect_refusal(condmedian(cbind(1:2500), factor(1:2500), smoother = "spline"), "2000 features")
})
