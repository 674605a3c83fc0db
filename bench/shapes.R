# Components and k-medians beside Gmedian's, on 5422 x 1440 curves.
source(file.path("bench", "common.R"))
set.seed(1)
y <- simulate_brownian(5422, 1440)$y

# The peers take so long that they run once, between two runs of ours.
against <- function(work, peer, ours, theirs, compare) {
  before <- seconds(ours, 2)
  result <- NULL
  taken <- seconds(function() result <<- suppressWarnings(theirs()))
  own <- (before + seconds(ours, 2)) / 2
  data.frame(work, peer, times = taken / own, our_ms = 1000 * own, compare(ours(), result))
}

report(rbind(
  against("Three components", "Gmedian::GmedianCov()", function() prcomp(condmedian(y ~ 1)),
          function() Gmedian::GmedianCov(y, scores = 3), function(ours, theirs) {
            cosines <- abs(colSums(ours$rotation * theirs$vectors))
            list(measure = "Least cosine", value = min(cosines))
          }),
  against("Five medians", "Gmedian::kGmedian()", function() k_medians(y, 5),
          function() Gmedian::kGmedian(y, 5), function(ours, theirs) {
            apart <- apply(theirs$centers, 1, function(centre) sqrt(colSums((t(y) - centre)^2)))
            list(measure = "Our risk below theirs, percent",
                 value = 100 * (1 - ours$risk / mean(apply(apart, 1, min))))
          })
), "shapes")
