# However one table is presented, the fit is the same.
skip_if_not_installed("data.table")
as_tibble <- if (rlang::is_installed("tibble")) tibble::as_tibble else identity

pick <- function(choices) choices[[sample(length(choices), 1)]]
settings <- function(table) {
  list(at = data.frame(x = 50, day = table$day[20], g = c("007", "012")), bandwidth = c(30, 40),
       na.action = na.pass, control = one_pass())
}
streamed <- function(source, table) {
  do.call(condmedian_stream, c(list(source, c("a", "b", "c"), c("x", "day", "g"), weights = "w"),
                               settings(table)))
}

with_classes <- function(table) {
  for (name in c("x", "a", "c", "w")) {
    table[[name]] <- pick(list(as.integer, as.double, as_integer64, as_labelled, I))(table[[name]])
  }
  table$g <- pick(list(identity, factor, I, function(g) factor(g, c("007", "0", "012"))))(table$g)
  table
}

as_file <- function(table) {
  marks <- pick(list(c(".", ""), c(".", ","), c(",", "."), c(",", " "), c(".", "'")))
  for (name in c("a", "b", "c")) {
    table[[name]] <- formatC(table[[name]], format = "f", digits = 1, decimal.mark = marks[1],
                             big.mark = marks[2])
  }
  table$day <- withr::with_locale(c(LC_TIME = "C"), format(table$day, pick(list(
    "%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%B %d, %Y", "%d-%b-%Y"
  ))))
  names(table) <- pick(list(identity, toupper))(names(table))
  con <- pick(list(file, gzfile, bzfile, xzfile))(path <- tempfile(), "wb")
  write.table(table[sample(ncol(table))], con, sep = pick(list(",", ";", "\t", "|")),
              eol = pick(list("\n", "\r\n")), row.names = FALSE)
  close(con)
  path
}

presentations <- list(
  matrix = function(table) {
    y <- pick(list(identity, as.matrix, data.table::as.data.table,
                   function(y) asplit(as.matrix(y), 1)))(table[c("a", "b", "c")])
    classed <- with_classes(table)
    do.call(condmedian, c(list(y, classed[c("x", "day", "g")], weights = classed$w),
                          settings(table)))
  },
  formula = function(table) {
    data <- pick(list(identity, as.list, list2env, as_tibble))(with_classes(table))
    do.call(condmedian, c(list(cbind(a, b, c) ~ x + day + g, data, weights = quote(w)),
                          settings(table)))
  },
  chunks = function(table) {
    next_chunk <- chunks_of(table, sample(5:60, 1))
    streamed(function() if (!is.null(chunk <- next_chunk())) with_classes(chunk), table)
  },
  file = function(table) streamed(csv_chunks(as_file(table), sample(5:60, 1)), table),
  query = function(table) {
    con <- DBI::dbConnect(RSQLite::SQLite(), bigint = pick(list("integer64", "numeric")))
    on.exit(DBI::dbDisconnect(con))
    DBI::dbWriteTable(con, "t", transform(table, day = ifelse(is.na(day), "", format(day))))
    streamed(dbi_chunks(con, "SELECT * FROM t ORDER BY rowid", sample(5:60, 1)), table)
  }
)

test_that("class, container, front end, dialect and chunking change nothing", {
  for (seed in 1:20) {
    withr::local_seed(seed)
    table <- transform(counts(60, seed), day = as.Date("2024-01-01") + 0:59)
    table$b[sample(60, 5)] <- NA
    table$day[sample(21:60, 2)] <- NA
    expected <- suppressMessages(do.call(condmedian, c(
      list(as.matrix(table[2:4]), transform(table, g = factor(g))[c("x", "day", "g")],
           weights = table$w), settings(table)
    )))
    for (name in setdiff(names(presentations), lacking_packages())) {
      expect_equal(coef(suppressMessages(presentations[[name]](table))), coef(expected),
                   tolerance = 1e-9, label = paste(name, "with seed", seed))
    }
  }
})
