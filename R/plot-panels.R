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

group_labels <- function(fit, x, columns = !is_smooth(fit$spec$schema)) {
  groups <- decode(x, fit$spec$schema)[columns]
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
  if (any(smooth) && !all(smooth)) panel_for_each_group()
}

panel_for_each_group <- function() {
  ggplot2::facet_wrap(ggplot2::vars(.data$group), labeller = ggplot2::as_labeller(function(titles) {
    gsub(", ([^,]+: )", "\n\\1", titles)
  }))
}
