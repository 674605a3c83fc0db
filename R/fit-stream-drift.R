# Notices when the first chunk, which chose the targets or the bandwidth, was unrepresentative.

drift_probs <- c(0.02, 1:4 / 5, 0.98) # quintiles, and tails that catch a sorted source
drift_harmless <- 0.2 # a total variation distance that hardly changes the choices
drift_certain <- 0.75 # and one that chance does not reach

# Counts how later rows fall among the quintiles of the first chunk, and how
# many belong to groups that it lacked.
new_drift <- function(x, chose_numbers, chose_groups) {
  breaks <- apply(x, 2, stats::quantile, drift_probs, names = FALSE)
  list(breaks = breaks, first = bin_counts(x, breaks), later = 0, unknown = 0,
       chose_numbers = chose_numbers, chose_groups = chose_groups)
}

bin_counts <- function(x, breaks) {
  vapply(seq_len(ncol(x)), function(j) {
    as.double(tabulate(findInterval(x[, j], breaks[, j]) + 1, nrow(breaks) + 1))
  }, numeric(nrow(breaks) + 1))
}

track_drift <- function(drift, x) {
  if (is.null(drift)) {
    return(NULL)
  }
  drift$later <- drift$later + bin_counts(x, drift$breaks)
  drift$unknown <- drift$unknown + colSums(x == 0)
  drift
}

warn_about_drift <- function(drift, fit) {
  if (sum(drift$later) == 0) {
    return(invisible())
  }
  sizes <- c(sum(drift$first[, 1]), sum(drift$later[, 1]))
  # The total variation distance, against what chance alone would give.
  apart <- colSums(abs(drift$first / sizes[1] - drift$later / sizes[2])) / 2
  chance <- 1.5 * sqrt(sum(1 / sizes))
  shifted <- apart > min(drift_harmless + chance, drift_certain) & sizes[2] > 10
  odd <- ifelse(is_smooth(fit$spec$schema), drift$chose_numbers & shifted,
                drift$chose_groups & drift$unknown > 0)
  if (drift$chose_numbers && sizes[1] < fewest_to_choose && sizes[2] > sizes[1]) {
    caution(c("Targets or bandwidth came from a first chunk of only {sizes[1]} usable row{?s}.",
              i = "Give {.arg at} and {.arg bandwidth}, or read more rows at a time."))
  } else if (any(odd)) {
    caution(c(
      "The first chunk was unrepresentative: later rows have other values of
       {.field {names(fit$spec$schema)[odd]}}, as in a source sorted by {?it/them}.",
      i = "Targets or bandwidth came from that chunk. Give {.arg at} and
           {.arg bandwidth}, or shuffle the rows."
    ))
  }
}
