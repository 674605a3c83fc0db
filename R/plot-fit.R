# The plot method of a fit, which hands each type to its own function.

#' Plot a fit
#'
#' Draws the typical curves, the spread around them, the odd ones, or how the
#' bandwidth was chosen. An argument that the `type` does not use gets a warning. A spline with too
#' many clusters in its formula to show them all is drawn for their population, unless it has an
#' `at`. The caption says which groups or ribbons are left out, and why.
#'
#' @param x,object A fit from [condmedian()].
#' @param type String.
#'   * `"curves"`: the curve at each target, with a panel for each group. If only groups vary, the
#'     first grouping covariate gives the colours. A curve is dashed if it can have no ribbon.
#'     A fit to one number a row is drawn along its first numeric covariate instead, over its data.
#'   * `"surface"`: the curves over the range of the first numeric covariate, as
#'     a heat map, with any others as in the default `at`. A group is drawn over its own range.
#'   * `"bandwidth"`: the cross-validation criterion, and the choice made.
#'   * `"outliers"`: each row's [outlyingness()] against its covariate.
#'   * `"boxplot"`: for each target, the median, two bands and the nearest [outliers()]. The bands
#'     are simultaneous prediction bands. They hold 50% and `level` of the curves that are not
#'     outliers. An outlier's covariates may be far from the target: use `"odd"` to see it against
#'     its own. If there would be too many panels, each group shows only its middle target.
#'   * `"odd"`: single curves, each against the median and the simultaneous
#'     prediction band at its own covariate value. For a row of the fit, that is the median that it
#'     was scored against, from a fit that left it out. A new row without a curve gets those alone.
#'   * `"components"`: for each target, the median plus and minus each of the
#'     first three [components][prcomp.condmedian].
#'   * `"effects"`: a panel for each covariate, all on one scale. Each shows how the curve changes
#'     as that covariate moves from its median or its commonest level. The change is averaged over
#'     up to 1000 of the fit's rows, as by [compare_curves()] with `others = "average"`, and is the
#'     same but for the last correction of bias. A fit without its data has its targets for rows,
#'     and uses a typical one.
#'
#'     Numbers are shown at their 5, 25, 50, 75 and 95% quantiles, and groups at up to eight levels.
#'     A curve is dashed if few rows are like those it averages over. A score of [curve_scores()]
#'     has a second panel, with the curves that its values stand for.
#'   * `"calendar"`: the scores of [outliers()] along `time`, with a row for each `cluster`. Odd
#'     curves are coloured by how they differ, and the clusters with most of them are at the top.
#' @param band For `"curves"` and `"effects"`, which ribbons to draw: `"pointwise"`,
#'   `"simultaneous"` or `"none"`. For `"curves"`, `NULL` draws pointwise ribbons where they exist,
#'   for up to ten targets and 1e8 values of data. For `"effects"` it draws none.
#' @param level Number between 0 and 1: the level of the ribbons or bands.
#' @param overall,mean Logical. For `"curves"`, whether to add the geometric
#'   median, and the mean, of all the curves.
#' @param top Whole number. How many of the oddest rows to name, for `"outliers"` and for each panel
#'   of `"boxplot"`; of the oddest rows or clusters, for `"calendar"`; or for `"odd"`, to draw.
#' @param interval String. For `"curves"`, whether the ribbons are `"confidence"`
#'   limits for the median or `"prediction"` bands for a new curve.
#' @param rows For `"odd"`, the curves to draw: their numbers in the data, or their
#'   names or dates as the plots show them. `NULL` draws the oddest.
#' @param newdata For `"odd"` and `"calendar"`, new curves as for [outliers()], or `NULL`.
#' @param ... For `plot()`, the other arguments of `autoplot()`.
#' @returns A ggplot, which is drawn when printed.
#' @examples
#' year <- subset(bikes, date >= "2012-01-01")
#' fit <- condmedian(rentals ~ temperature, data = year, time = date, at = c(5, 15, 25),
#'                   na.action = na.pass)
#' plot(fit, overall = TRUE, mean = TRUE)
#' plot(fit, type = "effects", band = "pointwise")
#' plot(fit, type = "surface")
#' plot(fit, type = "bandwidth")
#' plot(fit, type = "outliers")
#' plot(fit, type = "boxplot")
#' plot(fit, type = "odd", rows = "2012-12-26")
#' plot(fit, type = "calendar")
#' @export
plot.condmedian <- function(x, type = "curves", ...) {
  autoplot.condmedian(x, type = type, ...)
}

#' @rdname plot.condmedian
#' @export
autoplot.condmedian <- function(object,
                                type = c("curves", "surface", "bandwidth",
                                         "outliers", "boxplot", "odd", "components",
                                         "effects", "calendar"),
                                band = NULL, level = 0.95, overall = FALSE,
                                mean = FALSE, top = 5,
                                interval = c("confidence", "prediction"), rows = NULL,
                                newdata = NULL, ...) {
  check_no_dots(...)
  fit <- as_current_format(object, "object")
  plots <- list(curves = if (is_line(fit)) plot_line else plot_curves, surface = plot_surface,
                bandwidth = plot_bandwidth, outliers = plot_outliers, boxplot = plot_boxplot,
                odd = plot_odd, components = plot_components, effects = plot_effects,
                calendar = plot_calendar)
  types <- names(plots)
  # Where an abbreviation fits several types, it keeps to the one that came first.
  if (rlang::is_string(type) && nzchar(type)) type <- c(types[startsWith(types, type)], type)[1]
  type <- check_choice(type, types, "type")
  interval <- check_choice(interval, c("confidence", "prediction"), "interval")
  taken <- names(formals(plots[[type]]))[-1]
  warn_about_unused(setdiff(names(formals()), c("object", "type", "...", taken)), environment())
  if ("level" %in% taken) check_level(level)
  if ("top" %in% taken) check_count(top, "top", least = 0)
  rlang::exec(plots[[type]], fit, !!!mget(taken)) + plot_style() +
    switch(type, effects = legend_below(),
           calendar = ggplot2::theme(panel.grid = ggplot2::element_blank()))
}

# Warns of those of autoplot()'s `arguments`, in its `env`, that differ from their defaults. One
# that can't be evaluated does not stop a plot that has no use for it.
warn_about_unused <- function(arguments, env) {
  given <- Filter(function(name) {
    default <- eval(formals(autoplot.condmedian)[[name]])[1]
    value <- tryCatch(get(name, env), error = function(error) default)
    !identical(if (is.integer(value)) as.double(value) else value, default)
  }, arguments)
  if (length(given) > 0) {
    caution(c("{.code type = \"{env$type}\"} does not use {.arg {given}}.",
              i = if ("newdata" %in% given) "To draw other values, fit with them as {.arg at}."))
  }
}

#' @importFrom ggplot2 autoplot
#' @export
ggplot2::autoplot
