# Sketches of the shards' covariates, to choose and widen their bandwidths as in memory.

sketch_size <- 100 # quantiles: the rule of thumb needs two digits
exact_neighbours <- 64 # rows nearest to a target, which stand only for themselves

# Runs on a worker. Of the numeric covariates, it gives their `schema`, the `quantiles` of each
# chunk with its number of rows, and some rows `near` each target.
sketch_shard <- function(source, threads, job) {
  sketch <- list()
  walk_tables(source, job$columns, function(table) {
    table <- settle_types(table) %||% return()
    first <- first_input(table, job$at, job$settings)
    input <- sample_input(first$input, Inf)
    smooth <- is_smooth(first$schema)
    if (input$n == 0 || !any(smooth)) return()
    sketch$schema <<- first$schema[smooth]
    values <- apply(input$x[, smooth, drop = FALSE], 2, stats::quantile, sketch_probs(sketch_size),
                    names = FALSE, type = 1)
    sketch$quantiles <<- c(sketch$quantiles, list(list(values = values, n = input$n)))
    near <- rows_by_target(input, first$schema, choose_targets(first$at, input$x, first$schema))
    for (key in names(near)) {
      rows <- bind_rows(list(sketch$near[[key]], near[[key]]))
      sketch$near[[key]] <<- thin_rows(rows, sketch$schema)
    }
  })
  sketch
}

# With both ends, so that a rare value of a two-valued covariate is seen.
sketch_probs <- function(count) c(0, stats::ppoints(count)[-c(1, count)], 1)

# The numeric covariates of each target, as `at`, and the `x`, `weights` and `cluster` of its group.
rows_by_target <- function(input, schema, targets) {
  smooth <- is_smooth(schema)
  groups <- group_numbers(rbind(input$x, targets), schema)
  keys <- target_keys(list(schema = schema, targets = targets))
  lapply(rlang::set_names(seq_along(keys), keys), function(t) {
    own <- subset_input(input, which(groups[seq_len(input$n)] == groups[input$n + t]))
    list(at = targets[t, smooth], x = own$x[, smooth, drop = FALSE],
         weights = row_weights(own) * own$weight_unit, cluster = as.character(own$cluster))
  })
}

bind_rows <- function(parts) {
  all <- function(name) lapply(parts, `[[`, name)
  list(at = Find(length, all("at")), x = do.call(rbind, all("x")), weights = unlist(all("weights")),
       cluster = unlist(all("cluster")))
}

# The nearest rows, and ever fewer of the farther ones, with weights that make up for the rest. None
# stands for more than a small share of the weight nearer than it, so leverage is about the same at
# any bandwidth.
thin_rows <- function(rows, schema) {
  if (length(rows$weights) <= exact_neighbours) {
    return(rows)
  }
  spreads <- apply(rows$x, 2, robust_spread)
  sorted <- order(colSums((offsets_from(rows$x, rows$at, schema) / spreads)^2))
  weights <- rows$weights[sorted]
  chances <- pmin(exact_neighbours * weights / cumsum(weights), 1)
  kept <- diff(c(0, round(cumsum(chances)))) > 0
  list(at = rows$at, x = rows$x[sorted[kept], , drop = FALSE], weights = (weights / chances)[kept],
       cluster = if (length(rows$cluster) > 0) rows$cluster[sorted[kept]])
}

# The `bandwidth` by the rule of thumb, and what is `pooled` beside it: the `coded` covariates, and
# the `widening` of each target.
pooled_smoothing <- function(sketches, settings) {
  sketches <- Filter(length, sketches)
  if (length(sketches) == 0) {
    return(list(bandwidth = 1, pooled = NULL))
  }
  schema <- sketches[[1]]$schema
  chunks <- unlist(lapply(sketches, `[[`, "quantiles"), recursive = FALSE)
  sizes <- vapply(chunks, function(chunk) as.double(chunk$n), 0)
  pooled <- apply(do.call(rbind, lapply(chunks, `[[`, "values")), 2, weighted_quantile,
                  rep(sizes, each = sketch_size), sketch_probs(10 * sketch_size))
  bandwidth <- rule_bandwidth(unroll(pooled, schema), is_smooth(schema), settings$kernel,
                              sum(sizes))
  coded <- which(is_two_valued(pooled, is_smooth(schema)))

  near <- unlist(lapply(unname(sketches), `[[`, "near"), recursive = FALSE)
  found <- lapply(split(near, names(near)), function(parts) {
    rows <- bind_rows(parts)
    if (length(rows$weights) == 0) return(no_widening)
    input <- new_input(rows$x[, 1, drop = FALSE], rows$x, rows$weights, "na.omit",
                       cluster = if (length(rows$cluster) > 0) factor(rows$cluster))
    spec <- new_spec(schema, t(rows$at), 1, new_smoothing(bandwidth, widens = TRUE, coded = coded),
                     settings$kernel, condmedian_control(), degree = settings$degree)
    widened(spec, input)$widening
  })
  widening <- list(factor = vapply(found, `[[`, 0, "factor"),
                   flat = vapply(found, `[[`, TRUE, "flat"))
  list(bandwidth = bandwidth, pooled = list(coded = coded, widening = widening))
}
