# How a kernel fits shards: a bandwidth from sketches of their covariates, a pass of the recursion
# on each, and for the static method further rounds of sums.

#' @export
fit_shards.condmedian_kernel <- function(settings, workers, # nolint: object_name_linter.
                                         bandwidth) {
  kernel <- settings$smoother
  check_shard_kernel(kernel, bandwidth)
  by_rule <- is.character(bandwidth) && is.null(settings$pilot)
  pooled <- if (by_rule) pooled_smoothing(workers$round(sketch_shard, settings), kernel)
  first_pass <- with_fields(kernel, bandwidth = pooled$bandwidth %||% bandwidth,
                            pooled = pooled$shared, streamed = TRUE)
  if (kernel$method == "static") {
    first_pass <- with_fields(with_control(first_pass, starts = 1, passes = 1), method = "averaged",
                              step = step_auto())
  }
  streamed <- stream_shards(with_fields(settings, smoother = first_pass), workers)
  fit <- streamed$fit
  if (by_rule) {
    smoothing <- with_fields(fit$smoother$smoothing, how = "rule", widens = TRUE)
    fit <- with_fields(fit, smoother = with_fields(fit$smoother, smoothing = smoothing))
  }
  warn_about_thin(fit)
  if (kernel$method == "static") refine_shards(fit, streamed$rows, workers) else fit
}

check_shard_kernel <- function(kernel, bandwidth) {
  if (kernel$method == "robbins_monro") {
    fail("{.arg method} must be {.val averaged} or {.val static}: last iterates
          cannot be merged.")
  }
  if (kernel$control$se && kernel$degree == 1) {
    caution("{.code se = TRUE} gives no standard errors when local linear fits are merged.")
  }
  if (!identical(bandwidth, "rule") && !is_positive(unclass(unwrap_storage(bandwidth)))) {
    fail_type("bandwidth", "positive and finite, or \"rule\", for shards", bandwidth)
  }
}

# The static fit, from the averaged one. Each shard must have as many `rows` as it had for that.
refine_shards <- function(fit, rows, workers) {
  kernel <- with_fields(fit$smoother, method = "static")
  input <- empty_input(fit$layout, fit$tally, threads_of(fit))
  run <- run_static_remote(input, kernel, function(queries) {
    parts <- workers$round(sum_shard, with_fields(kernel, states = NULL), fit$layout, fit$tally,
                           queries)
    changed <- vapply(parts, `[[`, 0, "rows") != rows
    if (any(changed)) {
      fail("{.arg read} returned other rows for {workers$labels[changed]} than it did
            before, and the static method reads each shard many times.")
    }
    lapply(parts, `[[`, "sums")
  })
  kernel_fit(kernel, run, fit$layout, fit$tally)
}

# Runs on a worker.
sum_shard <- function(source, threads, kernel, layout, tally, queries) {
  result <- list(sums = list(), rows = 0)
  walk_chunks(source, request = layout_request(layout), function(chunk, before) {
    input <- later_input(frame_in(chunk, layout), layout, tally, threads)
    result$rows <<- result$rows + nrow(input$y)
    if (input$n > 0) result$sums <<- sum_rows(input, kernel, queries, result$sums)
  })
  result
}

sketch_size <- 100 # quantiles: the rule of thumb needs two digits
exact_neighbours <- 64 # rows nearest to a target, which stand only for themselves

# Runs on a worker. Of the numeric covariates, it gives their `schema`, the `quantiles` of each
# chunk with its number of rows, and some rows `near` each target.
sketch_shard <- function(source, threads, settings) {
  sketch <- list()
  columns <- source_columns(settings$columns, source)
  request <- column_request(columns, named_groups(settings$at, columns$x))
  walk_chunks(source, request = request, function(chunk, before) {
    frame <- settle_types(select_frame(chunk, columns), settings$at, settings$periods) %||% return()
    first <- read_first(frame, settings)
    input <- sample_input(first$input, Inf)
    smooth <- is_smooth(input$schema)
    if (input$n == 0 || !any(smooth)) return()
    sketch$schema <<- input$schema[smooth]
    values <- apply(input$x[, smooth, drop = FALSE], 2, stats::quantile, sketch_probs(sketch_size),
                    names = FALSE, type = 1)
    sketch$quantiles <<- c(sketch$quantiles, list(list(values = values, n = input$n)))
    near <- neighbours_by_target(input, given_targets(first$at, input))
    for (key in names(near)) {
      neighbours <- bind_neighbours(list(sketch$near[[key]], near[[key]]))
      sketch$near[[key]] <<- thin_neighbours(neighbours, sketch$schema)
    }
  })
  sketch
}

# With both ends, so that a rare value of a two-valued covariate is seen.
sketch_probs <- function(count) c(0, stats::ppoints(count)[-c(1, count)], 1)

# The *neighbours* of each target: its numeric covariates, as `at`, and the `x`, `weights` and
# `cluster` of the rows in its group.
neighbours_by_target <- function(input, targets) {
  smooth <- is_smooth(input$schema)
  groups <- joint_groups(targets, input$x, input$schema)
  keys <- target_keys(targets, input$schema)
  lapply(rlang::set_names(seq_along(keys), keys), function(t) {
    own <- subset_input(input, which(groups$x == groups$targets[t]))
    list(at = targets[t, smooth], x = own$x[, smooth, drop = FALSE],
         weights = row_weights(own) * own$weight_unit, cluster = as.character(own$cluster))
  })
}

bind_neighbours <- function(parts) {
  all <- function(name) lapply(parts, `[[`, name)
  list(at = Find(length, all("at")), x = do.call(rbind, all("x")), weights = unlist(all("weights")),
       cluster = unlist(all("cluster")))
}

# An importance sample: the nearest rows, and ever fewer of the farther ones, each weighted by one
# over its chance. None stands for more than a small share of the weight nearer than it, so
# leverages are about the same as in the whole, at any bandwidth.
thin_neighbours <- function(near, schema) {
  if (length(near$weights) <= exact_neighbours) {
    return(near)
  }
  deviations <- apply(near$x, 2, robust_sd)
  sorted <- order(colSums((offsets_from(near$x, near$at, schema) / deviations)^2))
  weights <- near$weights[sorted]
  chances <- pmin(exact_neighbours * weights / cumsum(weights), 1)
  kept <- diff(c(0, round(cumsum(chances)))) > 0
  list(at = near$at, x = near$x[sorted[kept], , drop = FALSE], weights = (weights / chances)[kept],
       cluster = if (length(near$cluster) > 0) near$cluster[sorted[kept]])
}

# The `bandwidth` by the rule of thumb, and what else is `shared`: see `pooled` in new_kernel().
pooled_smoothing <- function(sketches, kernel) {
  sketches <- Filter(length, sketches)
  if (length(sketches) == 0) {
    return(list(bandwidth = 1, shared = NULL))
  }
  schema <- sketches[[1]]$schema
  chunks <- unlist(lapply(sketches, `[[`, "quantiles"), recursive = FALSE)
  sizes <- vapply(chunks, function(chunk) as.double(chunk$n), 0)
  pooled <- apply(do.call(rbind, lapply(chunks, `[[`, "values")), 2, weighted_quantile,
                  rep(sizes, each = sketch_size), sketch_probs(10 * sketch_size))
  bandwidth <- rule_bandwidth(unroll(pooled, schema), is_smooth(schema), kernel$shape, sum(sizes))
  smoothing <- new_smoothing(bandwidth, widens = TRUE,
                             binary = which(is_two_valued(pooled, is_smooth(schema))))

  near <- unlist(lapply(unname(sketches), `[[`, "near"), recursive = FALSE)
  found <- lapply(split(near, names(near)), function(parts) {
    own <- bind_neighbours(parts)
    if (length(own$weights) == 0) return(no_widening)
    # Widening reads no curve, so any column serves as one.
    input <- new_input(own$x[, 1, drop = FALSE], own$x, schema, weights = own$weights,
                       cluster = if (length(own$cluster) > 0) factor(own$cluster))
    widened(with_fields(kernel, targets = t(own$at), smoothing = smoothing),
            with_working_units(input))$widening
  })
  widening <- list(factor = vapply(found, `[[`, 0, "factor"),
                   flat = vapply(found, `[[`, TRUE, "flat"))
  list(bandwidth = bandwidth, shared = list(binary = smoothing$binary, widening = widening))
}
