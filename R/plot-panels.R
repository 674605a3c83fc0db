# Which targets get a panel, and what panels and rows are called.

most_panels <- 48
most_colours <- 12 # with more, a legend of targets becomes a colour bar

check_panels <- function(count) {
  if (count == 0 || count > most_panels) {
    fail("This plot would have {count} panels, and can have 1 to {most_panels}: change {.arg at} or
          {.arg rows}.")
  }
}

# The numbers of all the targets; or, if several groups make too many, of each group's middle one.
panel_targets <- function(fit, most) {
  all <- seq_len(nrow(fit$targets))
  groups <- split(all, group_numbers(fit$targets, fit$layout$schema))
  if (length(all) <= most || length(groups) == 1) {
    return(all)
  }
  sort(vapply(groups, function(own) own[(length(own) + 1) %/% 2], 0L, USE.NAMES = FALSE))
}

group_labels <- function(fit, x, columns = !is_smooth(fit$layout$schema)) {
  groups <- decode(x, fit$layout$schema)[columns]
  if (ncol(groups) == 0) {
    return(character(nrow(x)))
  }
  named <- Map(function(values, name) {
    values <- droplevels(as.factor(values))
    `levels<-`(values, paste0(name, ": ", levels(values)))
  }, groups, names(groups))
  interaction(named, sep = ", ", lex.order = TRUE, drop = TRUE)
}

group_panels <- function(fit) {
  smooth <- is_smooth(fit$layout$schema)
  if (any(smooth) && !all(smooth)) panel_for_each_group()
}

panel_for_each_group <- function() {
  ggplot2::facet_wrap(ggplot2::vars(.data$group), labeller = ggplot2::as_labeller(function(titles) {
    gsub(", ([^,]+: )", "\n\\1", titles)
  }))
}

# A level for each title, even if some are the same.
in_order <- function(titles) factor(seq_along(titles), labels = make.unique(titles, " #"))

# The first numeric covariate, or else the first; without any, the rows' numbers.
first_covariate <- function(fit, x) {
  if (ncol(x) == 0) {
    return(seq_len(nrow(x)))
  }
  in_unit(decode(x, fit$layout$schema)[[which.max(is_smooth(fit$layout$schema))]], NULL)
}

# What to call each row in a picture: its name; else its cluster and date; else its number.
row_titles <- function(fit) {
  schema <- fit$layout$schema
  input <- fit$input
  dates <- Filter(function(entry) is_dated(entry) && is.null(entry[["cycle"]]), schema)
  when <- if (!is.null(input$time)) {
    label_values(cbind(input$time), list(time = fit$layout$time_entry))
  } else if (length(dates) > 0) {
    label_values(input$x[, match(names(dates)[1], names(schema)), drop = FALSE], dates[1])
  }
  row <- as.character(row_labels(input) %||% row_numbers(input))
  if (!is.null(input$cluster)) when <- paste0(input$cluster, ", ", when %||% paste("row", row))
  rownames(input$y)[rows_in_use(input)] %||% when %||% row
}

# The fit to draw curves of. Where the default targets have room for only some of a fit's clusters,
# that is the population's.
drawn_fit <- function(fit) {
  groups <- function(x) max(group_numbers(x, fit$layout$schema))
  if (length(optional_covariates(fit)) == 0 || is.null(fit$input) || !is.null(fit$call[["at"]]) ||
      groups(fit$targets) == groups(weighted_x(fit$input))) {
    return(fit)
  }
  fit <- population_fit(fit)
  targets <- default_targets(fit$input, most_colours)
  with_fields(fit, targets = targets, coefficients = curves_at(fit, targets))
}

# What to say of a fit that is `drawn` for its population.
population_caption <- function(fit, drawn) {
  if (!identical(drawn$layout, fit$layout)) {
    j <- optional_covariates(fit)
    paste("For the population of", length(unique(weighted_x(fit$input)[, j])), "levels of",
          names(fit$layout$schema)[j])
  }
}

# A line for a caption, if these of a fit's `targets` leave out groups, and the user did not choose
# them.
shown_caption <- function(fit, targets = fit$targets) {
  if (is.null(fit$input) || !is.null(fit$call[["at"]])) {
    return(NULL)
  }
  count <- function(x) max(group_numbers(x, fit$layout$schema))
  all <- count(weighted_x(fit$input))
  if (count(targets) < all) {
    paste0("\nThe ", count(targets), " commonest of ", all, " groups: fit with `at` for others")
  }
}
