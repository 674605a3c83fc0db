# The paper's two tables.

#' The paper's simulation study
#'
#' Computes one of the two tables of Cardot, Cénac and Zitt: the mean squared
#' error of each estimator at \eqn{x = 0.39} on [simulate_brownian()] curves of
#' 100 points. It draws from R's generator, so [set.seed()] repeats it.
#'
#' The paper's text does not reproduce its tables. `protocol = "tables"` does,
#' but it is inferred from the printed numbers and not stated by the authors.
#' `vignette("paper")` sets out the differences.
#'
#' @param n Whole number of curves in each sample. The paper has 500 and 2000.
#' @param reps Whole number of samples, at least 2.
#' @param protocol String: `"tables"`, or `"text"` for the paper read literally.
#' @param progress Logical. Whether to show a progress bar.
#' @param x A result of `simulation_study()`.
#' @param ... Not used.
#' @returns A data frame of class `"condmedian_study"` with a row for each of the
#'   53 cells: `n`, `method`, `c_gamma`, `bandwidth` (a string), `error_x100`,
#'   its Monte Carlo standard error `se`, and the `published` value (`NA` for
#'   other `n`). It prints in the paper's layout. `plot()` returns a ggplot of
#'   the errors against `c_gamma`.
#' @examples
#' set.seed(1)
#' study <- simulation_study(500, reps = 10)
#' study
#' plot(study)
#' @export
simulation_study <- function(n, reps = 500, protocol = c("tables", "text"),
                             progress = TRUE) {
  n <- check_count(n, "n", least = 10)
  reps <- check_count(reps, "reps", least = 2)
  protocol <- check_choice(protocol, c("tables", "text"), "protocol")
  check_memory(53 * reps, "That many `reps`")
  published <- utils::read.csv(
    system.file("extdata", "paper-tables.csv", package = "condmedian"),
    comment.char = "#"
  )
  cells <- published[published$n == 500, c("method", "c_gamma", "bandwidth")]

  if (check_flag(progress, "progress")) {
    cli::cli_progress_bar("Simulating", total = reps)
  }
  errors <- matrix(0, nrow(cells), reps)
  for (rep in seq_len(reps)) {
    errors[, rep] <- study_errors(simulate_brownian(n), cells,
                                  study_protocols[[protocol]])
    if (progress) cli::cli_progress_update()
  }
  study <- data.frame(
    n = n, cells, error_x100 = rowMeans(errors),
    se = apply(errors, 1, stats::sd) / sqrt(reps),
    published = published$error_x100[published$n == n][seq_len(nrow(cells))],
    row.names = NULL
  )
  structure(study, reps = reps, protocol = protocol,
            class = c("condmedian_study", "data.frame"))
}

# What multiplies the paper's bandwidth and step constant; the step's exponent
# with a fixed bandwidth; the burn-in; and whether the ten starts reorder the
# rows or only start from different ones.
study_protocols <- list(
  tables = list(bandwidth = 1 / sqrt(2), step = sqrt(100 / 2), gamma = 3 / 4,
                burn_in = 0.2, reorder = TRUE),
  text = list(bandwidth = 1, step = 1, gamma = 2 / 3, burn_in = 0,
              reorder = FALSE)
)

# 100 times the squared error of every cell on one sample.
study_errors <- function(sim, cells, protocol, at = 0.39) {
  control <- condmedian_control(starts = 10, order = "given")
  input <- first_input(new_frame(sim$y, sim$x, layout = new_layout("y", "x")),
                       threads = control$threads)$input
  seed <- sample.int(.Machine$integer.max, 1)
  shrinking <- cells$bandwidth == "n^-0.3"
  widths <- as.double(replace(cells$bandwidth, shrinking, 1)) * protocol$bandwidth

  # The cells of a block are the targets of one kernel, and share its sweeps.
  kernel_for <- function(block, method) {
    shrinks <- any(shrinking[block])
    step <- list(rule = "power", c = cells$c_gamma[block] * protocol$step,
                 gamma = if (shrinks) 0.9 else protocol$gamma)
    with_fields(new_kernel(method, control = control), step = step, seed = seed,
                smoothing = new_smoothing(matrix(widths[block]), 1, rate = if (shrinks) 0.3 else 0),
                targets = matrix(at, sum(block)),
                burn_in = floor(protocol$burn_in * input$n + 1e-9))
  }

  curves <- matrix(0, nrow(cells), ncol(sim$y))
  static <- cells$method == "static"
  kernel <- kernel_for(static, "static")
  curves[static, ] <- curves_of(run_kernel(input, kernel), kernel, input$cells)
  for (kind in list(!shrinking, shrinking)) {
    # Both recursive estimators come from the same runs.
    runs <- study_runs(input, kernel_for(kind & cells$method == "averaged", "robbins_monro"),
                       protocol)
    for (method in c("robbins_monro", "averaged")) {
      block <- kind & cells$method == method
      kernel <- kernel_for(block, method)
      curves[block, ] <- curves_of(least_risk(runs, input, kernel), kernel, input$cells)
    }
  }
  100 * colMeans((t(curves) - drop(brownian_median(at, ncol(sim$y))))^2)
}

study_runs <- function(input, kernel, protocol) {
  if (protocol$reorder) {
    return(run_starts(input, kernel))
  }
  lapply(sample.int(input$n, kernel$control$starts), function(row) {
    control <- condmedian_control(order = "given", init = input_curves(input, row))
    run_recursion(input, with_fields(kernel, control = control))
  })
}

study_methods <- c(static = "Static kernel", robbins_monro = "Robbins-Monro",
                   averaged = "Averaged")

#' @rdname simulation_study
#' @export
print.condmedian_study <- function(x, ...) {
  # Rows or columns taken from a study are no longer the paper's table.
  if (nrow(x) != 53 || ncol(x) != 7 || is.null(attr(x, "reps"))) {
    return(NextMethod())
  }
  rows <- ifelse(x$method == "static", study_methods[x$method],
                 paste0(study_methods[x$method], ", c = ", x$c_gamma))
  cells <- sprintf("%.3f", x$error_x100)
  if (!anyNA(x$published)) cells <- sprintf("%s (%.3f)", cells, x$published)
  table <- matrix("", length(unique(rows)), length(unique(x$bandwidth)),
                  dimnames = list(unique(rows), unique(x$bandwidth)))
  table[cbind(rows, x$bandwidth)] <- cells
  cat("Mean squared error x 100", if (!anyNA(x$published)) " (published)",
      " by bandwidth: n = ", x$n[1], ", ", attr(x, "reps"),
      " replications, protocol \"", attr(x, "protocol"), "\"\n", sep = "")
  print(table, quote = FALSE, right = TRUE)
  invisible(x)
}

#' @rdname simulation_study
#' @export
plot.condmedian_study <- function(x, ...) {
  table <- as.data.frame(x)
  table$panel <- factor(paste("h =", x$bandwidth),
                        paste("h =", unique(x$bandwidth)))
  table$method <- factor(study_methods[x$method], study_methods)
  static <- x$method == "static"
  ggplot2::ggplot(
    table[!static, ],
    ggplot2::aes(.data$c_gamma, .data$error_x100, colour = .data$method)
  ) +
    ggplot2::geom_hline(
      ggplot2::aes(yintercept = .data$error_x100, colour = .data$method),
      table[static, ]
    ) +
    ggplot2::geom_line() +
    ggplot2::geom_point(ggplot2::aes(y = .data$published), shape = 1,
                        na.rm = TRUE, show.legend = FALSE) +
    ggplot2::scale_x_log10() +
    ggplot2::scale_y_log10() +
    ggplot2::scale_colour_manual(
      NULL, values = rlang::set_names(c("grey40", ink$red, ink$blue), study_methods)
    ) +
    ggplot2::facet_wrap(ggplot2::vars(.data$panel)) +
    ggplot2::labs(x = quote(c[gamma]), y = "Mean squared error x 100",
                  caption = "Lines: computed. Circles: published.") +
    ggplot2::theme_minimal() +
    ggplot2::theme(panel.spacing.x = ggplot2::unit(1.2, "lines"))
}
