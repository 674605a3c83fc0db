# The steps from each saved format to the next. A step is frozen once its result is released: it
# spells out every field, and calls nothing else of the package, which `make lint` checks.

# The fields of `defaults`, in their order, with the values of `saved` where it has them.
with_defaults <- function(saved, defaults) {
  shared <- intersect(names(defaults), names(saved))
  replace(defaults, shared, saved[shared])
}

# The named fields of `saved`, with NULL for any that it lacks.
pick_fields <- function(saved, ...) with_defaults(saved, sapply(c(...), function(name) NULL))

# Format 1 was one flat list.
fit_1_to_2 <- function(fit) {
  spec <- pick_fields(fit, "schema", "targets", "cells", "smoothing", "kernel", "control", "method",
                      "degree", "step", "burn_in", "seed")
  tally <- pick_fields(fit, "rows", "n", "n_dropped", "ranges", "gaps", "magnitude", "weight_unit")
  c(pick_fields(fit, "call", "coefficients", "at", "bandwidth", "converged", "n_effective",
                "iterations", "states", "na.action"),
    list(format_version = 2L, input = fit[["data"]], widening = rep(1, nrow(spec$targets)),
         spec = c(spec, list(widening = list(factor = 1, flat = FALSE))),
         tally = c(tally, list(weighted = !is.null(fit[["data"]]$weights), declared = character())),
         layout = c(fit$layout, pick_fields(fit, "points", "grid", "na_rule"))))
}

# Format 3 added splines, covariates with two values, and a rough round of the bandwidth search.
fit_2_to_3 <- function(fit) {
  smoothing <- with_defaults(fit$spec$smoothing, list(
    initial = NULL, span = NULL, rate = 0, from = 1, how = "given", search = NULL, widens = FALSE,
    coded = integer()
  ))
  if (!is.null(smoothing$search)) smoothing$search$rough <- FALSE
  fit$spec[c("smoothing", "pilot", "interactions")] <- list(smoothing, FALSE, FALSE)
  replace(fit, "format_version", 3L)
}

# Format 4 replaced the specification by a smoother.
fit_3_to_4 <- function(fit) {
  spec <- fit$spec
  input <- if (!is.null(fit[["input"]])) {
    with_defaults(c(fit$input, spec[c("cells", "schema")], spec$control["threads"]), list(
      y = NULL, rows = NULL, columns = NULL, cells = NULL, x = NULL, schema = NULL, weights = NULL,
      weight_unit = 1, cluster = NULL, time = NULL, digests = NULL, gaps = FALSE, magnitude = 0,
      n = NULL, dropped = integer(), origin = NULL, row_names = NULL, row_ids = NULL, threads = 1
    ))
  }
  c(list(format_version = 4L, call = fit[["call"]],
         smoother = if (spec$method == "spline") spline_3_to_4(fit) else kernel_3_to_4(fit),
         targets = spec$targets, layout = layout_3_to_4(fit),
         tally = pick_fields(fit$tally, "n", "n_dropped", "ranges", "weighted", "declared", "alike",
                             "gaps", "magnitude", "weight_unit"),
         input = input, key = NULL),
    pick_fields(fit, "coefficients", "at", "bandwidth", "widening", "converged", "n_effective",
                "iterations", "na.action"))
}

kernel_3_to_4 <- function(fit) {
  spec <- fit$spec
  names(spec$smoothing)[names(spec$smoothing) == "coded"] <- "binary"
  weights <- fit$tally[["cluster_weights"]]
  if (!is.null(weights)) {
    # Format 3 had a row for each target's window, and a last one for all the data. That one stands
    # in for each target's group.
    last <- nrow(weights)
    weights <- list(near = weights[-last, , drop = FALSE],
                    group = weights[rep(last, last - 1), , drop = FALSE])
  }
  structure(list(
    method = spec$method, bandwidth = NULL, shape = spec$kernel, degree = spec$degree,
    step = spec$step, control = spec$control, streamed = FALSE, pooled = NULL,
    targets = spec$targets, smoothing = spec$smoothing, widening = spec$widening,
    burn_in = spec$burn_in, seed = spec[["seed"]], held_out = NULL, pilot = FALSE,
    rows_taken = fit$tally$rows, states = fit[["states"]], cluster_weights = weights,
    scatter = NULL, bounds = NULL
  ), class = "condmedian_kernel")
}

# A term gained a third margin, and a line gained knots between its ends.
spline_3_to_4 <- function(fit) {
  loss <- list(huber = fit$spline$loss$rounding, exact = fit$spline$loss$exact)
  margins <- lapply(fit$spline$basis$margins, function(margin) {
    if (margin$kind != "line") return(margin)
    c(margin[names(margin) != "ends"], list(knots = margin$ends, places = c(0, 1)))
  })
  terms <- unname(fit$spline$basis$terms)
  terms <- cbind(terms[, 1:2, drop = FALSE], 0L, terms[, 3:4, drop = FALSE], 1L)
  structure(c(
    list(control = fit$spec$control, interactions = fit$spec$interactions, loss = loss,
         basis = list(margins = margins, cluster = 0, terms = terms)),
    pick_fields(fit$spline, "coefficients", "faded", "penalties", "typical", "absorbed", "bounds",
                "terms", "variation", "left_out", "rounds", "converged", "n_effective", "scatter",
                "running")
  ), class = "condmedian_spline")
}

# `holder` is a fit, or the `like` of a result.
layout_3_to_4 <- function(holder) {
  layout <- c(holder$layout, pick_fields(holder$spec, "cells", "schema"))
  if (!is.null(layout[["columns"]])) layout$columns <- lapply(layout$columns, identity)
  if (is.null(layout[["schema"]])) layout$schema <- list()
  # A term of curve_scores() holds components, which have a layout of their own.
  calls <- attr(layout[["terms"]], "predvars")
  for (k in seq_along(calls)) {
    like <- if (is.call(calls[[k]]) && is.list(calls[[k]]$components)) calls[[k]]$components$like
    if (is.null(like)) next
    calls[[k]]$components$layout <- layout_3_to_4(like)
    calls[[k]]$components$like <- NULL
    attr(layout$terms, "predvars") <- calls
  }
  with_defaults(layout, list(
    response = NULL, covariates = NULL, terms = NULL, subset = NULL, variables = NULL,
    weights = NULL, cluster = NULL, time = NULL, columns = NULL, axis = NULL, points = NULL,
    grid = NULL, cells = NULL, own_grid = FALSE, period = NULL, aggregate = NULL, schema = NULL,
    time_entry = NULL, units = NULL, na_rule = NULL
  ))
}

# A checkpoint's `job` became its settings. The fit within it has its own version.
checkpoint_3_to_4 <- function(saved) {
  job <- saved$job
  old <- job$settings
  smoother <- list(method = old[["method"]], bandwidth = job[["bandwidth"]],
                   shape = old[["kernel"]], degree = old[["degree"]], step = old[["step"]],
                   control = old[["control"]], streamed = TRUE)
  saved$settings <- list(at = job[["at"]], grid = old[["grid"]], na_rule = old[["na_rule"]],
                         smoother = smoother, columns = lapply(job$columns, identity),
                         periods = attr(job$columns, "periods"))
  saved$columns <- lapply(saved$columns, identity)
  pick_fields(saved, "chunks", "rows", "dropped", "columns", "fit", "drift", "format_version",
              "settings", "identity", "digest")
}

# The steps from format 1, 2, ..., for each kind of thing that changed.
migrations <- list(
  list(fit = fit_1_to_2),
  list(fit = fit_2_to_3),
  list(fit = fit_3_to_4, layout = layout_3_to_4, checkpoint = checkpoint_3_to_4)
)
