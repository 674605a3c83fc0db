# A spline's terms for `cluster` and `time`, which the core absorbs (see absorbed.h there).

# The record of those terms, or NULL if an input has no use for any.
#   terms      that each cluster has for itself: its curve, and then any `responses`
#   drift      whether there is one
#   penalties  once fitted: one for each of those terms, and two for the drift
new_absorbed <- function(input, responses) {
  counted <- row_weights(input) > 0
  cluster <- (unclass(input$cluster) %||% integer(input$n))[counted]
  # Where no cluster has two rows, a cluster's curve cannot be told from its row's noise.
  curve <- if (!is.null(input$cluster) && anyDuplicated(cluster) > 0) new_terms(cbind(0), NULL)
  drift <- !is.null(input$time) && varies_within(input$time[counted], cluster)
  if (!is.null(curve) || drift) {
    list(terms = rbind(curve, responses), drift = drift, penalties = NULL)
  }
}

# The terms that give each cluster's own curves, if predictions include those.
own_terms <- function(basis, absorbed) {
  if (basis$cluster > 0 && !is.null(absorbed)) {
    interaction_terms(basis, cbind(basis$cluster, absorbed$terms[, 1:2, drop = FALSE]))
  }
}

# The variance of a row about its prediction, over that about the absorbed terms too.
unexplained_ratio <- function(variation) {
  squares <- (variation$size / variation$size[variation$term == "(rows)"])^2
  max(sum(squares[variation$term %in% c("(cluster)", "(time)", "(rows)")]), 1, na.rm = TRUE)
}

# The `terms` and the `variation` of summary(). `basis` has the common terms that were offered, and
# `found` is from run_spline(), which has no absorbed terms if the fit is a flat curve.
spline_tables <- function(basis, absorbed, found, input) {
  df <- replace(numeric(nrow(basis$terms)), found$kept, found$df)
  if (length(found$absorbed_df) == 0) {
    return(list(terms = term_table(basis, df, input$schema)))
  }
  own <- seq_len(nrow(absorbed$terms))
  shown <- own_terms(basis, absorbed)
  terms <- term_table(with_terms(basis, shown), c(df, found$absorbed_df[seq_len(NROW(shown))]),
                      input$schema)
  names <- if (is.null(shown)) "(cluster)"[own] else term_names(basis, shown, input$schema)
  # A term's mean square is its coefficients' times that of its features.
  some <- sample_input(input, max(pilot_rows))$x
  squares <- vapply(own, function(t) mean(term_features(basis, absorbed$terms[t, ], some)^2), 0)
  parts <- data.frame(term = c(names, "(time)"), features = NA,
                      df = c(found$absorbed_df[own], sum(utils::tail(found$absorbed_df, 2))),
                      size = found$absorbed_sizes[c(own, length(own) + 1)] * sqrt(c(squares, 1)))
  parts <- parts[c(own > 0, absorbed$drift), ]
  sizes <- c(parts$size * (parts$df > 0), utils::tail(found$absorbed_sizes, 1))
  list(terms = `row.names<-`(rbind(terms, parts[!parts$term %in% terms$term, names(terms)]), NULL),
       variation = data.frame(term = c(parts$term, "(rows)"),
                              size = sizes / sqrt(length(input$cells))))
}
