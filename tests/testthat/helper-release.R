# Code that both a release and every later version run: see fixtures/release.R. Add to it, but
# change nothing that a saved fixture has seen.

release_days <- data.frame(temperature = round(condmedian::bikes$temperature, 2),
                           condmedian::bikes$rentals, date = format(condmedian::bikes$date))

# The second year, with its curves both as a matrix and as columns.
release_later <- cbind(condmedian::bikes, condmedian::bikes$rentals)[366:731, ]

# Where a saved fit predicts. Only the fit whose covariate is a curve is shown the curves.
release_newdata <- function(name) release_later[1:3 * 40, c(1:4, if (name == "scores") 5)]

release_sources <- list(
  table = function(days) {
    parts <- split(days, (seq_len(nrow(days)) - 1) %/% 200)
    function() {
      on.exit(parts <<- parts[-1])
      if (length(parts) > 0) parts[[1]]
    }
  },
  csv = function(days, rows = 200) {
    con <- file(path <- tempfile(), "wb")
    utils::write.csv(days, con, row.names = FALSE)
    close(con)
    csv_chunks(path, rows)
  },
  query = function(days) {
    con <- DBI::dbConnect(RSQLite::SQLite())
    DBI::dbWriteTable(con, "days", days)
    structure(dbi_chunks(con, "SELECT * FROM days ORDER BY rowid", 200), con = con)
  },
  # A curve is complete once the next has begun, so the chunks have one reading more than 200 days.
  readings = function(days) {
    chunks <- release_sources$csv(release_readings(days), 200 * 24 + 1)
    structure(pivot_curves(chunks, "rentals", "stamp", period = "day"),
              columns = list(y = "rentals", cluster = "month"))
  },
  logger = function(days) {
    chunks <- release_sources$csv(release_logged(days), 200 * 24 + 2)
    structure(pivot_curves(chunks, "rentals", "stamp", period = "day", stamps = "end", na = -999),
              columns = list(y = "rentals"))
  }
)

release_readings <- function(days) {
  each <- function(values) rep(values, each = 24)
  data.frame(stamp = sprintf("%s %02d:00:00", each(days$date), 0:23), rentals = c(t(days[2:25])),
             temperature = each(days$temperature), month = each(substr(days$date, 1, 7)))
}

# The same, stamped at the end of each hour, and with a code for a missing count.
release_logged <- function(days) {
  readings <- release_readings(days)
  readings$stamp <- sprintf("%s %02d:00:00", rep(days$date, each = 24), 1:24)
  readings$rentals[is.na(readings$rentals)] <- -999
  readings
}

release_stream <- function(source, checkpoint) {
  on.exit(if (!is.null(attr(source, "con"))) DBI::dbDisconnect(attr(source, "con")))
  columns <- utils::modifyList(list(y = 2:25), as.list(attr(source, "columns")))
  condmedian_stream(source, columns$y, "temperature", c(5, 12, 25), bandwidth = 3,
                    na.action = na.pass, control = condmedian_control(se = TRUE),
                    checkpoint = checkpoint, cluster = columns$cluster)
}

# The names of the cases that can't be run with the packages at hand.
lacking_packages <- function() {
  needs <- c(csv = "data.table", readings = "data.table", logger = "data.table",
             streamed = "data.table", chunk = "data.table", query = "RSQLite", queried = "RSQLite",
             sharded = "future",
             # Writing a table draws random numbers, and these two are simulated after that.
             audience = "RSQLite", study = "RSQLite")
  names(needs)[!vapply(needs, rlang::is_installed, TRUE)]
}

# Every export, called as a user's script would, with as many arguments by position as it takes.
# `values` must stay the same. Of `shapes`, whose numbers may be improved, the names and sizes must.
release_script <- function() {
  withr::local_seed(1)
  withr::local_pdf(NULL)
  sim <- simulate_brownian(400, 6)
  y <- sim$y
  x <- sim$x
  w <- rep(1:2, 200)
  table <- data.frame(x, y, w)
  path <- withr::local_tempfile()
  utils::write.csv(table, path, row.names = FALSE)
  left_out <- lacking_packages()
  if (!"queried" %in% left_out) {
    con <- DBI::dbConnect(RSQLite::SQLite())
    withr::defer(DBI::dbDisconnect(con))
    DBI::dbWriteTable(con, "curves", table)
  }
  unless_left_out <- function(name, code) if (!name %in% left_out) code

  control <- condmedian_control(1, 0.1, 1, "given", NULL, 1e-9, 200, TRUE, 1, FALSE)
  fit <- condmedian(y, x, c(0, 0.3), "averaged", 0.3, "epanechnikov", 1, w, sim$grid, step_auto(),
                    na.omit, control)
  power <- condmedian(y, x, 0.3, "robbins_monro", bw_power(1, 0.3), step = step_power(2, 0.9))
  formula <- condmedian(cbind(X1, X2, X3) ~ x, table, x > -1, w, at = 0.1, bandwidth = 0.3)
  at_tenth <- function(fit, ...) coef(fit(..., 0.1, bandwidth = 0.3))
  chunks <- unless_left_out("chunk", csv_chunks(path, 150))
  streamed <- unless_left_out("streamed", at_tenth(condmedian_stream, chunks, 2:7, "x"))
  study <- simulation_study(50, 2, "tables", FALSE)
  yearly <- condmedian(y ~ cyclic(x, 2), at = 0.9, bandwidth = 0.3, method = "static")
  components <- prcomp(fit, 0.3, 2)
  kinds <- k_medians(y, 2, w)
  values <- list(
    sim = sim, truth = brownian_median(0.39, 6), audience = simulate_audience(2)$x,
    study = study$error_x100, median = geometric_median(y, w, "static"),
    fields = unclass(fit)[c("at", "bandwidth", "converged", "n_effective")],
    coef = coef(fit), power = coef(power), formula = coef(formula), nobs = nobs(formula),
    written = deparse(formula(formula)), updated = coef(update(formula, at = 0.2)),
    predicted = predict(fit, c(-0.1, NA)), fitted = fitted(fit), residuals = residuals(fit),
    continued = coef(partial_fit(fit, y, x, NULL, w)), merged = coef(merge_fits(list(fit, fit))),
    streamed = streamed, chunk = unless_left_out("chunk", csv_chunks(path, 400)()),
    long = as.data.frame(fit),
    queried = unless_left_out("queried", {
      at_tenth(condmedian_stream, dbi_chunks(con, "SELECT * FROM curves", 150), 2:7, 1)
    }),
    sharded = unless_left_out("sharded", {
      at_tenth(condmedian_shards, split(table, w), identity, 2:7, "x")
    }),
    region = summary(power)$region, cyclic = coef(yearly), weights = weights(fit),
    overall = coef(condmedian(y ~ 1, method = "static")),
    pivoted = pivot_curves(release_readings(release_days[1:9, ]), "rentals", "stamp", "month",
                           "day", 3600 * 0:23, "UTC", 3600, "mean")
  )
  shapes <- list(
    default = coef(condmedian(y, x)), limits = confint(fit, 1:2, 0.9, "simultaneous"),
    covariance = vcov(fit, 0.3), parts = predict(fit, 0.2, TRUE, "confidence", 0.9, "pointwise"),
    scores = outlyingness(fit), tidy = tidy(fit, TRUE, 0.9, "pointwise", TRUE),
    glance = glance(fit), augment = augment(formula, table), new = augment(fit, NULL, 0.2),
    targets = summary(fit)$targets, band = predict(fit, 0.2, FALSE, "prediction", 0.9),
    outliers = outliers(formula, table[1:3, ]), quantiles = quantile(fit, 0.8, 0.3, rep(1, 6)),
    components = components, placed = predict(components, y[1:3, ]),
    kinds = unclass(kinds)[c("cluster", "centers", "size", "withinsum", "risk", "outlier")],
    nearest = predict(kinds, y[1:3, ]), centres = fitted(kinds),
    covariate = c(curve_scores(y, 2, w))
  )
  plots <- list(plot(fit, "surface"), autoplot(fit, "curves", "none", 0.9, TRUE, TRUE, 3),
                plot(study), plot(fit, "boxplot"), plot(fit, "odd"), plot(kinds))
  for (plot in plots) print(plot)
  utils::capture.output(print(fit), print(summary(fit)), print(study), print(chunks))
  Map(c, list(values = values, shapes = shapes, left_out = left_out), release_script_0_3())
}

# The same for what 0.3.0 added.
release_script_0_3 <- function() {
  withr::local_seed(2)
  sim <- simulate_brownian(300, 6)
  table <- data.frame(x = sim$x, z = stats::runif(300), g = c("a", "b"))
  table$y <- sim$y
  kernel <- condmedian(y ~ x + g, table, bandwidth = 0.3)
  spline <- condmedian(y ~ x + z + g, table, smoother = "spline", interactions = FALSE)
  logged <- release_logged(release_days[1:9, ])
  values <- list(
    viewers = simulate_audience(2)$x, sampled = sample_rows(release_sources$table(table), 20, 1),
    logged = pivot_curves(logged, "rentals", "stamp", NULL, "day", 3600 * 0:11 * 2, "UTC", NULL,
                          NULL, "end", "06:00", -999, "sum")
  )
  compared <- compare_curves(kernel, 0.3, -0.3, 0.9, "pointwise")
  shapes <- list(
    spline = coef(spline), spline_limits = confint(spline), spline_glance = glance(spline),
    compared = unclass(compared)[c("fit", "lwr", "upr", "p.value")], differences = tidy(compared),
    tests = c(drop1(spline, c("x", "z"))),
    streamed_scores = outliers(kernel, release_sources$table(table), 2)
  )
  for (plot in list(plot(spline, "effects"), plot(compared))) print(plot)
  list(values = values, shapes = shapes, left_out = NULL)
}

# A fit with groups and clusters, and more rows for it: copies of one later day near its target.
weekly_fit <- function() {
  formula <- stats::as.formula("rentals ~ temperature + working_day", globalenv())
  condmedian(formula, bikes[1:365, ], at = 12, bandwidth = "rule", cluster = format(date, "%Y-%W"),
             na.action = na.pass, control = condmedian_control(keep_data = FALSE))
}

one_week <- function(copies) {
  later <- bikes[366:731, ]
  later <- later[later$working_day, ]
  later[rep(which.min(abs(later$temperature - 12)), copies), ]
}
