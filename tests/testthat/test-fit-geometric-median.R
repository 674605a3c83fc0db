test_that("a median with every default owes nothing to the call before it", {
  withr::local_seed(1)
  for (round in 1:40) {
    rows <- sample(c(1, 3, 90), 1)
    y <- matrix(rnorm(rows * sample(2:3, 1)), rows) * 10^sample(c(-200, 0, 200), 1)
    if (round %% 3 == 0) colnames(y) <- sample(letters, ncol(y))
    method <- sample(c("static", "averaged", "robbins_monro"), 1)
    expect_identical(geometric_median(y, method = method),
                     geometric_median(y, method = method, na.action = na.fail))
  }
})

test_that("a median with every default notices a gap, a bad method and a changed option", {
  y <- cbind(a = c(0, 1, 5, NA), b = c(0, 1, 5, 9))
  whole <- y[1:3, ]
  expect_equal(geometric_median(whole), c(a = 1, b = 1))
  expect_message(expect_equal(geometric_median(y), c(a = 1, b = 1)), "Dropped 1")
  expect_refusal(geometric_median(replace(y, 4, Inf)), "infinite value in row 4")
  for (again in 1:2) expect_refusal(geometric_median(whole, method = "mean"), "`method`")
  expect_equal(geometric_median(whole), c(a = 1, b = 1))
  withr::with_options(list(condmedian.memory_limit = 8),
                      expect_refusal(geometric_median(whole), "memory"))
  withr::with_options(list(condmedian.threads = 0),
                      expect_refusal(geometric_median(whole), "condmedian.threads"))
})
