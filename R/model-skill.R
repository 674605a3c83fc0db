# How well a fit predicts held-out rows, with all its covariates or with some.

error_rows <- 10000 # that are scored

# A list of the `folds`, the `rows` that are scored and their `distances`.
scored_residuals <- function(fit, purpose) {
  input <- kept_input(fit, purpose)
  if (input$n <= error_rows) {
    return(c(held_out_residuals(fit, purpose), list(rows = seq_len(input$n))))
  }
  remembered(fit, "scored", with_progress("Holding rows out", {
    rows <- as.integer(evenly(error_rows, input$n))
    c(hold_out(fit, own_folds(fit), rows)[c("folds", "distances")], list(rows = rows))
  }))
}

# The mean of each of some vectors of `distances`, in the user's units, over the `rows` that have
# all.
mean_distances <- function(fit, rows, distances) {
  distances <- do.call(cbind, distances)
  weights <- row_weights(fit$input)[rows] * stats::complete.cases(distances)
  means <- colSums(distances * weights / sum(weights), na.rm = TRUE) / distance_unit(fit$input)
  if (sum(weights) > 0) means else means * NA
}

# The held-out `error`, and the share of that without covariates which the fit has `explained`.
skill_of <- function(fit) {
  if (is.null(fit$input)) {
    return(list(error = NA_real_, explained = NA_real_))
  }
  remembered(fit, "skill", {
    own <- scored_residuals(fit, "The held-out error")
    none <- if (length(fit$spec$schema) == 0) {
      own
    } else {
      without <- smoother_of(fit)$keeping(fit, integer())
      # A median of all the rows hardly changes with a few of them, so it needs few folds.
      hold_out(without, (own$folds - 1L) %% 50L + 1L, own$rows)
    }
    both <- mean_distances(fit, own$rows, list(own$distances, none$distances))
    list(error = mean_distances(fit, own$rows, list(own$distances)),
         explained = if (isTRUE(both[2] > 0)) 1 - both[1] / both[2] else NA_real_)
  })
}
