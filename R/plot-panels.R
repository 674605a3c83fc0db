# Which targets get a panel, and what the panels are called.

most_panels <- 48

check_panels <- function(count) {
  if (count == 0 || count > most_panels) {
    fail("This plot would have {count} panels, and can have 1 to {most_panels}: change {.arg at} or
          {.arg rows}.")
  }
}

# The numbers of all the targets; or, if several groups make too many, of each group's middle one.
panel_targets <- function(fit, most) {
  all <- seq_len(nrow(fit$spec$targets))
  groups <- split(all, group_numbers(fit$spec$targets, fit$spec$schema))
  if (length(all) <= most || length(groups) == 1) {
    return(all)
  }
  sort(vapply(groups, function(own) own[(length(own) + 1) %/% 2], 0L, USE.NAMES = FALSE))
}

# Which columns tell the rows of x apart. A single row needs them all.
varying <- function(x) {
  differs <- colSums(x != x[rep(1, nrow(x)), , drop = FALSE]) > 0
  differs | !any(differs)
}

target_titles <- function(fit, x, columns, named = TRUE, sep = "\n") {
  schema <- fit$spec$schema
  parts <- lapply(which(columns), function(j) {
    name <- if (named) paste0(cli::ansi_strtrim(names(schema)[j], 20), ": ")
    paste0(name, label_values(x[, j, drop = FALSE], schema[j]))
  })
  if (length(parts) == 0) rep("All curves", nrow(x)) else do.call(paste, c(unname(parts), sep = sep))
}

# More lines for a caption, with the covariates that are the same in all the rows of x.
fixed_caption <- function(fit, x) {
  if (all(varying(x))) {
    return(NULL)
  }
  fixed <- target_titles(fit, x[1, , drop = FALSE], !varying(x), sep = ", ")
  paste0("\n", strwrap(paste("At", fixed), 90), collapse = "")
}

group_labels <- function(fit, x) {
  groups <- decode(x, fit$spec$schema)[!is_smooth(fit$spec$schema)]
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
  smooth <- is_smooth(fit$spec$schema)
  if (any(smooth) && !all(smooth)) ggplot2::facet_wrap(ggplot2::vars(.data$group))
}
