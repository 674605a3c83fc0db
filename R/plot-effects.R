# The average effect of each covariate.

most_levels <- 8 # of a group, the commonest
effect_rows <- 1000 # to average over
effect_probs <- c(0.05, 0.25, 0.5, 0.75, 0.95)

plot_effects <- function(fit, band, level) {
  band <- check_choice(band %||% "none", c("pointwise", "simultaneous", "none"), "band")
  if (band != "none") kept_input(fit, "A band for an effect")
  drawn <- drawn_fit(fit)
  names <- names(drawn$layout$schema)
  if (length(names) == 0) fail("{.code type = \"effects\"} needs a covariate.")
  check_panels(length(names))
  population <- without_clusters(drawn)
  effects <- with_reasons(lapply(names, function(name) {
    own <- if (name %in% names(population$layout$schema)) population else drawn
    effect_of(own, name, band, level)
  }))
  part <- function(name) unlist(lapply(effects$value, `[[`, name))
  counts <- lengths(lapply(effects$value, `[[`, "labels"))
  keys <- data.frame(row = rep(seq_along(names), counts), label = part("labels"),
                     colour = part("colours"), target = factor(seq_len(sum(counts))))
  stacked <- function(name) do.call(rbind, lapply(effects$value, `[[`, name))
  table <- curve_table(fit$layout, stacked("curves"), panel = part("title")[keys$row],
                       target = keys$target)
  if (band != "none") table[c("lwr", "upr")] <- list(c(t(stacked("lwr"))), c(t(stacked("upr"))))
  caption <- c(
    if (length(names) > 1 && !is.null(fit$input)) "Averaged over the other covariates",
    if (length(names) > 1 && is.null(fit$input)) "The other covariates are at typical values",
    if (band != "none") ribbon_caption(level, band, "confidence"), effects$reasons,
    if (any(part("unlike"))) "Dashed: extrapolated, as few rows are like it",
    if (anyNA(rowMeans(stacked("curves"), na.rm = TRUE))) "Not drawn: values with no rows nearby",
    part("left_out"), population_caption(fit, drawn)
  )
  draw <- if (length(fit$layout$cells) == 1) effect_dots else effect_curves
  draw(table, keys, part("unlike"), effects$value, fit$layout) +
    ggplot2::labs(y = paste("Change in", fit$layout$response),
                  caption = if (length(caption) > 0) caption_lines(paste(caption, collapse = ". ")))
}

# The `curves` of one covariate's panel, their limits, and what to call them. For a score of
# curve_scores(), `shapes` has the curves that its values stand for.
effect_of <- function(fit, name, band, level) {
  schema <- fit$layout$schema
  j <- match(name, names(schema))
  x <- if (is.null(fit$input)) fit$targets else weighted_x(fit$input)
  values <- effect_values(x[, j], schema[j])
  middle <- typical_row(x[, j, drop = FALSE], schema[j])
  baseline <- match(middle, values)
  # The baseline's own difference is zero, and takes no work.
  at <- new_situations(cbind(replace(values, baseline, NA)), j)
  others <- new_others(typical_row(x, schema))
  if (!is.null(fit$input)) {
    others <- some_others(own_others(fit), effect_rows)
    fit <- unshrunk_fit(fit, j)
  }
  from <- new_situations(matrix(middle, length(values)), j)
  differences <- averaged_differences(fit, at, from, others, as.character(values))
  curves <- fitted_combinations(fit, differences)
  curves[baseline, ] <- 0
  shapes <- score_shapes(fit$layout, name, values)
  labels <- if (is.null(shapes)) label_values(cbind(values), schema[j]) else names(values)
  levels <- if (!is_smooth(schema[j])) length(unique(x[, j])) else 0
  c(list(curves = curves, labels = labels, shapes = shapes, name = shapes$name %||% name,
         title = paste0(cli::ansi_strtrim(shapes$name %||% name, 30), "\nless ", labels[baseline]),
         colours = effect_colours(length(values), is_smooth(schema[j])),
         unlike = rowSums(unlike_covariates(at, x, schema, others)) > 0,
         left_out = if (levels > most_levels) {
           paste("The", most_levels, "commonest of", levels, "levels of", name)
         }),
    if (band != "none") confidence_limits(errors_of(fit, differences), curves, level, band))
}

# Quantiles of a number, places all round a cycle, or the commonest levels of a group.
effect_values <- function(values, schema) {
  if (!is_smooth(schema)) {
    levels <- sort(unique(values))
    return(levels[commonest(factor(values, levels), most_levels)])
  }
  probs <- if (cycle_lengths(schema) > 0) 0:5 / 6 else effect_probs
  quantiles <- stats::quantile(values, probs, type = 1)
  quantiles[!duplicated(quantiles)]
}

# Shades in order for a number, and distinct hues for a group.
effect_colours <- function(count, ordered) {
  shades <- ggplot2::scale_colour_viridis_d(end = 0.85)$palette
  if (ordered) shades(count) else unlist(ink)[seq_len(count)]
}

# If the covariate is a score of curve_scores(): a short `name` for it, the `curves` that have these
# `values` of it, and their `layout`.
score_shapes <- function(layout, name, values) {
  calls <- if (!is.null(layout$terms)) term_calls(layout$terms)
  for (term in names(Filter(function(call) rlang::is_call(call, "curve_scores"), calls))) {
    components <- calls[[term]]$components
    k <- match(name, paste0(term, colnames(components$rotation)))
    if (is.na(k)) next
    return(list(name = paste0(deparse1(calls[[term]][[2]]), ", shape ", k),
                curves = t(components$center + outer(components$rotation[, k], values)),
                layout = result_layout(components)))
  }
}

# A panel for each covariate, on one scale; and before that of a score, one of its own curves.
effect_curves <- function(table, keys, dashed, effects, layout) {
  shapes <- do.call(rbind, lapply(seq_along(effects), function(row) {
    shape_table(effects[[row]], keys$target[keys$row == row], layout)
  }))
  # Scores come first, each beside its own curves.
  pairs <- rbind(shapes$panel, table$panel[match(shapes$target, table$target)])
  titles <- unique(c(pairs, table$panel))
  table$panel <- factor(table$panel, titles)
  if (!is.null(shapes)) shapes$panel <- factor(shapes$panel, titles)
  ends <- range(table[names(table) %in% c("value", "lwr", "upr")], na.rm = TRUE)
  coloured <- ggplot2::aes(colour = .data$target)
  ggplot2::ggplot(table, ggplot2::aes(.data$place, .data$value)) +
    (if (!is.null(table$lwr)) ribbon_layers(table)) +
    curve_layers(table, coloured, dashed) +
    (if (!is.null(shapes)) {
      list(curve_layers(shapes, coloured), ggplot2::geom_blank(
        data = expand.grid(panel = unique(table$panel), value = ends, place = table$place[1])
      ))
    }) +
    effect_legend(keys, vapply(effects, `[[`, "", "name")) +
    ggplot2::facet_wrap(ggplot2::vars(.data$panel),
                        scales = if (is.null(shapes)) "fixed" else "free_y",
                        ncol = if (!is.null(shapes)) 2 * ceiling(length(titles) / 6)) +
    curve_axes(layout)
}

# Curves on another grid than the response's are stretched over that one, and their title says so.
shape_table <- function(effect, targets, layout) {
  if (is.null(effect$shapes)) {
    return(NULL)
  }
  own <- plot_places(effect$shapes$layout)
  ends <- range(plot_places(layout))
  stretched <- if (!identical(as.double(range(own)), as.double(ends))) {
    paste0(", from ", format(min(own)), " to ", format(max(own)))
  }
  table <- curve_table(effect$shapes$layout, effect$shapes$curves, target = targets)
  table$panel <- paste0(effect$name, "\nits own curves", stretched)
  table$place <- ends[1] + diff(ends) * rescale_any(table$place)
  table$curve <- as.integer(table$target)
  table
}

legend_keys <- 5 # to a line

# One legend, in which each covariate begins a line with its name. Blank keys fill the other slots.
effect_legend <- function(keys, names) {
  counts <- tabulate(keys$row)
  across <- min(max(counts), legend_keys)
  starts <- cumsum(c(0, ceiling(counts / across))) * (across + 1)
  place <- sequence(counts) - 1
  slots <- starts[keys$row] + place + place %/% across + 2
  filled <- function(empty, values) replace(rep_len(empty, max(starts)), slots, values)
  labels <- filled("", cli::ansi_strtrim(keys$label, 12))
  labels[starts[seq_along(names)] + 1] <- paste0(cli::ansi_strtrim(names, 20), ":")
  limits <- filled(paste0("blank", seq_along(labels)), as.character(keys$target))
  guide <- ggplot2::guide_legend(ncol = across + 1, byrow = TRUE,
                                 override.aes = list(linetype = "solid", linewidth = 1))
  list(ggplot2::scale_discrete_manual(
    c("colour", "fill"), name = NULL, limits = limits, labels = labels,
    values = rlang::set_names(filled("transparent", keys$colour), limits)
  ), ggplot2::guides(colour = guide, fill = "none"))
}

legend_below <- function() {
  ggplot2::theme(legend.position = "bottom", legend.key.size = ggplot2::unit(10, "pt"))
}

# For one number a row, the values of each covariate lie along its panel.
effect_dots <- function(table, keys, dashed, effects, layout) {
  table$panel <- factor(table$panel, unique(table$panel))
  table$place <- table$target
  ggplot2::ggplot(table, ggplot2::aes(.data$place, .data$value)) +
    ggplot2::geom_hline(yintercept = 0, colour = "grey50") +
    (if (!is.null(table$lwr)) ribbon_layers(table)) +
    curve_layers(table, ggplot2::aes(colour = .data$target), dashed) +
    ggplot2::scale_colour_manual(values = rep(ink$blue, nrow(keys)), guide = "none") +
    ggplot2::scale_x_discrete(NULL, labels = rlang::set_names(keys$label, keys$target)) +
    ggplot2::facet_wrap(ggplot2::vars(.data$panel), scales = "free_x")
}
