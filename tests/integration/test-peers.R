# Against Gmedian and pcaPP.
for (helper in c("data", "oracles")) {
  source(test_path("..", "testthat", paste0("helper-", helper, ".R")), local = TRUE)
}

test_that("the static median agrees with Gmedian and pcaPP", {
  for (y in list(brownian(500, 20)$y, na.omit(bikes$rentals)[, ] / 100)) {
    w <- seq_len(nrow(y))
    expect_close(geometric_median(y), pcaPP::l1median_VaZh(y, tol = 1e-12)$par, 1e-6)
    expect_close(geometric_median(y, w),
                 Gmedian::Weiszfeld(y, w, 1e-12, 1000)$median, 1e-6)
  }
})

test_that("components are those of the median covariation under the kernel's weights", {
  for (d in c(6, 40)) {
    sim <- brownian(600, d)
    found <- prcomp(condmedian(sim$y, sim$x, 0.2, bandwidth = 0.4))
    peer <- Gmedian::WeiszfeldCov(sim$y, dnorm(sim$x, 0.2, 0.4), scores = 3)
    expect_gt(min(abs(colSums(found$rotation * peer$vectors))), 0.9999)
    expect_close(found$center, c(peer$median), 1e-5)
  }
})

test_that("the risk is no higher than kGmedian()'s", {
  withr::local_seed(1)
  for (y in list(brownian(500, 30)$y, na.omit(bikes$rentals))) {
    peer <- suppressWarnings(Gmedian::kGmedian(y, 5))
    expect_lte(k_medians(y, 5)$risk, mean(apply(apply(peer$centers, 1, distances, y), 1, min)))
  }
})
