# Delimited files as people save them.

skip_if_not_installed("data.table")

clean_lines <- c(
  "day,caf\u00e9,a,b",
  "2024-01-01,north,1.5,-2",
  "2024-01-02,s\u00fcd,NA,3.25",
  "2024-01-03,north,1e3,4",
  "2024-01-04,north,0.125,NA",
  "2024-01-05,s\u00fcd,7,8"
)
clean_table <- rlang::set_names(
  data.frame(as.Date("2024-01-01") + 0:4, c("north", "s\u00fcd")[c(1, 2, 1, 1, 2)],
             c(1.5, NA, 1000, 0.125, 7), c(-2, 3.25, 4, NA, 8)),
  c("day", "caf\u00e9", "a", "b")
)

saved_as <- function(lines, encoding = "UTF-8", end = "\n", mark = FALSE,
                     open = file, last = end) {
  text <- paste0(if (mark) "\ufeff", paste(lines, collapse = end), last)
  path <- tempfile()
  con <- open(path, "wb")
  on.exit(close(con))
  writeBin(iconv(text, "UTF-8", encoding, toRaw = TRUE)[[1]], con)
  path
}

read_chunks <- function(path, rows = 2, ...) {
  source <- condmedian::csv_chunks(path, rows, ...)
  chunks <- list()
  while (!is.null(chunk <- source())) chunks <- c(chunks, list(chunk))
  chunks
}

read_all <- function(...) do.call(rbind, read_chunks(...))

test_that("files as people save them read as the clean one does", {
  european <- chartr(",.", ";,", clean_lines)
  paths <- list(
    saved_as(clean_lines), saved_as(clean_lines, mark = TRUE),
    saved_as(clean_lines, "UTF-16LE", "\r\n", mark = TRUE),
    saved_as(clean_lines, "UTF-16BE"), saved_as(clean_lines, "UTF-32LE", mark = TRUE),
    saved_as(clean_lines, "latin1"), saved_as(clean_lines, end = "\r"),
    saved_as(clean_lines, last = ""), saved_as(clean_lines, open = gzfile),
    saved_as(clean_lines, "UTF-16LE", mark = TRUE, open = gzfile),
    saved_as(clean_lines, open = xzfile), saved_as(clean_lines, open = bzfile),
    saved_as(chartr(",", "\t", clean_lines)), saved_as(european, "latin1", "\r\n"),
    saved_as(c("Meter readings, January", "", clean_lines)),
    saved_as(c("Readings;;;", "From;2024;;", ";;;", european)),
    saved_as(c("", append(clean_lines, c("", ",,,", " ", ","), 2), "", ",,,")),
    saved_as(gsub(",", " , ", clean_lines)), saved_as(gsub(",", ",\u00a0", clean_lines)),
    saved_as(paste0("\"", gsub(";", "\",\"", european), "\"")),
    saved_as(c(clean_lines[1], paste0(clean_lines[-1], ","))),
    saved_as(sub("-2$", "\u22122", clean_lines))
  )
  for (missing in c("", "N/A", "n/a", "NULL", "NaN", "#N/A", "-", ".", "?", "None")) {
    paths <- c(paths, saved_as(gsub("NA", missing, clean_lines)))
  }
  expected <- unname(lapply(split(clean_table, c(1, 1, 2, 2, 3)), `rownames<-`, NULL))
  for (path in paths) expect_equal(read_chunks(path), expected)
})

test_that("quoted fields may hold separators, quotes and line ends", {
  lines <- c("note,a", "\"one, \"\"two\"\"", "", "three\",1", "5\" disk,2", "x,3", "y,bad")
  expect_equal(read_all(saved_as(lines[-7]), 1)$note,
               c("one, \"two\"\n\nthree", "5\" disk", "x"))
  expect_refusal(read_all(saved_as(lines), 10), "line 7, column a")
  expect_refusal(read_all(saved_as(lines[1:2])), "line 2 .* never closed")
})

test_that("a file of many blocks streams to the result in memory", {
  sim <- brownian(12000)
  lines <- c("x,p1,p2,p3,p4,p5,p6,p7,p8,note",
             paste0(do.call(paste, c(sim$table, sep = ",")), ",\U1F600\U1F600"))
  expected <- curves(sim$y, sim$x, 0, bandwidth = 0.2, control = one_pass())
  for (path in c(saved_as(lines), saved_as(lines, "UTF-16LE", "\r\n", mark = TRUE))) {
    fit <- condmedian_stream(csv_chunks(path, 5000), 2:9, "x", 0, bandwidth = 0.2,
                             control = one_pass())
    expect_close(coef(fit), expected, 1e-10)
    expect_equal(unique(read_all(path, 5000)$note), "\U1F600\U1F600")
  }
  for (open in c(gzfile, bzfile, xzfile)) {
    packed <- saved_as(lines, open = open)
    writeBin(readBin(packed, "raw", file.size(packed) - 5000), packed)
    expect_refusal(read_all(packed, 5000), "cut short")
  }
})

test_that("row names, odd date formats and a rewritten file are read rightly", {
  path <- withr::local_tempfile()
  for (last in c(5, NA)) {
    write.table(data.frame(a = 3:4, b = last), path, sep = ",", na = "")
    expect_equal(read_all(path), data.frame(V1 = 1:2, a = 3:4, b = last + 0))
  }
  source <- csv_chunks(path)
  writeLines(c("b;day;a", "1;20240131 07h;2"), path)
  expect_named(source(), c("b", "day", "a"))
  expect_null(source())
  expect_equal(read_all(path, date_format = "%Y%m%d %Hh")$day,
               as.POSIXct("2024-01-31 07:00", tz = "UTC"))
  expect_equal(read_all(saved_as(c("day,a", "20240131,2")), date_format = "%Y%m%d"),
               data.frame(day = as.Date("2024-01-31"), a = 2))
})

test_that("a run stopped by a bad cell resumes once it is declared missing", {
  path <- saved_as(sub("0.125", "oops", clean_lines))
  checkpoint <- withr::local_tempfile()
  run <- function(...) {
    condmedian_stream(csv_chunks(path, 2, ...), 3:4, 1, as.Date("2024-01-03"), bandwidth = 2,
                      checkpoint = checkpoint)
  }
  expect_refusal(run(), "line 5")
  expect_refusal(run(na = 4), "other options")
  expect_equal(nobs(suppressMessages(run(na = "oops"))), 3)
})

test_that("ISO dates and times are covariates", {
  fit <- condmedian_stream(csv_chunks(saved_as(clean_lines)), c("b", "a"), "day",
                           as.Date("2024-01-03"), bandwidth = 2, na.action = na.pass)
  expect_equal(unname(coef(fit)), curves(clean_table[4:3], clean_table$day, fit$at,
                                         bandwidth = 2, na.action = na.pass, control = one_pass()))
  times <- c("t,on", "2024-01-01T01:30:00Z,TRUE", "2024-01-01 03:00+01:00,false",
             "2024-01-01,", "2024-01-01T00:00:01.5-0030,True")
  expect_equal(read_all(saved_as(times)), data.frame(
    t = as.POSIXct("2024-01-01", tz = "UTC") + c(5400, 7200, 0, 1801.5),
    on = c(TRUE, FALSE, NA, TRUE)
  ))
})

test_that("a column never changes type", {
  lines <- c("empty,whole,code", paste0(",", 1:1200, ",A"), "0.5,0.5,007")
  for (chunk in read_chunks(saved_as(lines), 600)) {
    expect_equal(unname(vapply(chunk, typeof, "")), c("double", "double", "character"))
  }
  expect_equal(chunk, data.frame(empty = 0.5, whole = 0.5, code = "007"))
})

test_that("a bad cell is named with its line, its column and the remedy", {
  for (cell in c("oops", "#DIV/0!", "12 kg", "\"1,5\"")) {
    path <- saved_as(c("Title", "", sub("0.125", cell, clean_lines)))
    expect_refusal(read_all(path), "line 7, column a: .* not a number.*`na`")
  }
  source <- csv_chunks(path, 2)
  source()
  expect_refusal(source(), "line 7")
  expect_refusal(source(), "has failed")
  path <- saved_as(sub("NA", "oops", sub("1e3", "-999.0", clean_lines)))
  expect_equal(read_all(path, na = c("oops", -999))$a, c(1.5, NA, NA, 0.125, 7))
  expect_equal(read_all(path, types = c(a = "text", b = "text"))$a[2], "oops")
  expect_refusal(condmedian_stream(csv_chunks(saved_as(clean_lines)), 2:3, 1),
                 "line 2, column caf")
  expect_refusal(read_all(saved_as(sub("01-04", "02-30", clean_lines))),
                 "line 5, column day.*`date_format`")
})

test_that("an ambiguous file names the argument that settles it", {
  path <- saved_as(c("a;b", "1;2", "1,250;3", "4;5"))
  expect_refusal(csv_chunks(path), "line 3, column a.*`dec`")
  expect_equal(read_all(path, dec = ",")$a, c(1, 1.25, 4))
  expect_refusal(csv_chunks(saved_as(c("a;b", "1.250;3"))), "`dec`")

  path <- saved_as(c("1,2", "3,4"))
  expect_refusal(csv_chunks(path), "Line 1 .*`header`")
  expect_equal(read_all(path, header = FALSE), data.frame(V1 = c(1, 3), V2 = c(2, 4)))
  expect_named(read_all(path, header = TRUE), c("1", "2"))

  path <- saved_as(c("day,a", "01/02/2024,1", "02/02/2024,2"))
  expect_refusal(condmedian_stream(csv_chunks(path), 2, 1), "line 2.*`date_format`")
  expect_equal(read_all(path, date_format = "%d/%m/%Y")$day[1], as.Date("2024-02-01"))

  path <- saved_as(c(clean_lines, "2024-01-06,north,1"))
  expect_refusal(read_all(path), "Line 7 has 3 cells.*`fill = TRUE`")
  expect_equal(read_all(path, fill = TRUE)$b[6], NA_real_)
  expect_refusal(read_all(saved_as(c(clean_lines, "2024-01-06,n,1,2,3"))), "Line 7 has 5")

  path <- saved_as(c("total,a", "x,1", "totally,2", "Total,3"))
  expect_refusal(read_all(path), "Line 4 .*`totals`")
  expect_equal(read_all(path, totals = "skip")$a, 1:2)
  expect_equal(read_all(path, totals = "keep")$a, 1:3)

  path <- saved_as(c("p,q,r,s", clean_lines))
  expect_equal(read_all(path, skip = 1), clean_table)
  expect_refusal(csv_chunks(saved_as(c("a:b", "1:2"))), "`sep`")
  expect_equal(read_all(saved_as(c("a:b", "1:2")), sep = ":")$b, 2)
  greek <- saved_as(c("\u03b1,b", "1,2"), "ISO-8859-7")
  expect_named(read_all(greek, encoding = "ISO-8859-7"), c("\u03b1", "b"))
})

test_that("bad files and options are refused", {
  path <- saved_as(clean_lines)
  expect_refusal(csv_chunks(tempfile()), "`path` is not a file")
  expect_refusal(csv_chunks(saved_as("")), "empty")
  expect_refusal(csv_chunks(saved_as("PK\003\004")), "spreadsheet")
  expect_refusal(condmedian_stream(csv_chunks(saved_as("a,b")), 1, 2), "no rows")
  bad <- list(rows = 0, sep = "ab", dec = ";", header = NA, skip = 99, na = list(),
              types = "text", date_format = 1, encoding = "none", fill = 1, quote = 1)
  for (name in names(bad)) {
    expect_refusal(do.call(csv_chunks, c(path, bad[name])), paste0("`", name, "`"))
  }
  writeBin(as.raw(c(97, 44, 98, 10, 49, 0, 44, 50, 10)), path)
  expect_refusal(csv_chunks(path), "NUL")
})

test_that("the decompressor decides whether a file is whole", {
  for (open in c(gzfile, bzfile)) {
    path <- saved_as(clean_lines, open = open)
    bytes <- readBin(path, "raw", 1000)
    more <- readBin(saved_as(clean_lines[-1], open = open), "raw", 1000)
    for (ending in list(as.raw(10), raw(512))) {
      writeBin(c(bytes, ending), path)
      expect_equal(read_all(path), clean_table)
    }
    writeBin(c(bytes, more), path)
    expect_equal(nrow(read_all(path)), 10)
    for (size in c(3:(length(bytes) - 1), length(bytes) + seq_len(length(more) - 1))) {
      writeBin(c(bytes, more)[seq_len(size)], path)
      expect_refusal(read_all(path), "cut short")
    }
    writeBin(c(bytes, charToRaw("2024-01-06,north,1,2\n")), path)
    expect_refusal(read_all(path), "damaged")
  }
})

test_that("dates are read in every form that settles them", {
  days <- function(...) read_all(saved_as(c("day;a", paste0(c(...), ";1"))))$day
  for (cell in c("2024/01/02", "2024.1.2", "2 Jan 2024", "02-JAN-2024", "January 2, 2024",
                 "02.01.2024", "2. 1. 2024")) {
    expect_equal(days(cell), as.Date("2024-01-02"))
  }
  expect_equal(days("02/01/2024", "13/01/2024"), as.Date(c("2024-01-02", "2024-01-13")))
  expect_equal(days("02/01/2024", "01/13/2024"), as.Date(c("2024-02-01", "2024-01-13")))
  expect_equal(days("1/13/2024 12:30 AM", "1/13/2024 1:30:10 pm"),
               as.POSIXct(c("2024-01-13 00:30:00", "2024-01-13 13:30:10"), tz = "UTC"))
  mixed <- c("13/01/2024", "14/01/2024", "01/15/2024")
  expect_equal(as.character(days(mixed)), mixed)
  expect_refusal(condmedian_stream(csv_chunks(saved_as(c("day,a", paste0(mixed, ",1")))), 2, 1),
                 "line 4.*\"%m/%d/%Y\"")

  late <- saved_as(c("day,a", rep("02/01/2024,1", 1500), rep("13/01/2024,2", 20)))
  fit <- condmedian_stream(csv_chunks(late, 400), "a", "day", as.Date("2024-01-02"), bandwidth = 1)
  expect_equal(c(fit$n_effective, coef(fit)), c(1500, 1))
})

test_that("labels stay text when only some look like numbers with thousands marks", {
  labels <- c("1 000", "2 000", "over 5 000")
  expect_equal(as.character(read_all(saved_as(c("band,a", paste0(labels, ",1"))))$band), labels)
  expect_equal(read_all(saved_as(c("band,a", paste0(labels[1:2], ",1"))))$band, c(1000, 2000))
})

test_that("the advice on an ambiguous date reads that very cell", {
  cells <- c("02/01/21" = "2021-01-02", "2.1.21 07:30" = "2021-01-02", "02-01-2021" = "2021-01-02",
             "2/1/2021 7:30:00 PM" = "2021-01-02")
  withr::local_locale(c(LC_TIME = "C"))
  for (cell in names(cells)) {
    path <- saved_as(c("day,a", paste0(cell, ",1")))
    at <- function(...) condmedian_stream(csv_chunks(path, ...), 2, 1, bandwidth = 1)$at
    advice <- conditionMessage(expect_refusal(at(), "line 2, column day"))
    format <- regmatches(advice, regexpr("%[^\"]+", advice))
    expect_equal(format(at(date_format = format), "%Y-%m-%d"), cells[[cell]])
  }
  path <- saved_as(c("day,a", "02/01/21,1"))
  expect_refusal(at(date_format = "%d/%m/%Y"), "does not match.*%d/%m/%y")
})

test_that("times without an offset are in `tz`", {
  lines <- c("t,a", "2024-01-01 12:00,1", "2024-07-01 12:00,1", "2024-10-27 02:30,1",
             "2024-07-01 12:00Z,1")
  times <- read_all(saved_as(lines), tz = "Europe/Paris")$t
  expect_equal(format(times, "%H:%M", tz = "UTC"), c("11:00", "10:00", "00:30", "12:00"))
  expect_equal(attr(times, "tzone"), "Europe/Paris")
  expect_equal(read_all(saved_as(lines[1:4]), tz = "Europe/Paris", date_format = "%F %R")$t,
               times[1:3])
  expect_refusal(read_all(saved_as(c(lines, "2024-03-31 02:30,1")), tz = "Europe/Paris"),
                 "line 6.*skip that time")
  expect_refusal(csv_chunks(saved_as(lines), tz = "Paris"), "`tz`")
})

test_that("thousands are read where the decimal mark makes them plain", {
  numbers <- function(cells, ...) read_all(saved_as(c("a;b", paste0(cells, ";1"))), ...)$a
  for (cells in list(c("1,234.5", "1,250"), c("1.234,5", "1.250"), c("1\u202f234,5", "1 250"),
                     c("1'234.5", "1'250"))) {
    expect_equal(numbers(cells), c(1234.5, 1250))
  }
  expect_equal(numbers(c("1.234.567", "1.250")), c(1234567, 1250))
  expect_equal(numbers("1,250", dec = "."), 1250)
  expect_refusal(numbers(c("0.5", "1.5", "12,34.5")), "line 4")
  expect_refusal(numbers(c(1:1200, "1.250"), rows = 2000), "line 1202.*`dec`")
})

test_that("a name may differ in case if one column matches, and codes may be groups", {
  path <- saved_as(c("Zone,A,b,B", "007,1,1,1", "012,5,1,1", "7,9,1,1"))
  fit <- function(y, ..., source = csv_chunks(path)) condmedian_stream(source, y, "zone", ...)
  expect_equal(coef(fit("a", data.frame(zone = c("7", "007")))),
               matrix(c(9, 1), dimnames = list(c("7", "007"), "a")))
  expect_equal(levels(fit("B", source = csv_chunks(path, types = c(zone = "text")))$at),
               c("007", "012", "7"))
  expect_message(fit("a", 7, bandwidth = 1), "leading zeros")
  expect_refusal(fit("ab", source = data.frame(zone = 1, Ab = 1, aB = 1)), "data lack")
})

test_that("one odd column does not turn another's decimals into thousands", {
  for (lines in list(c("a,x,items", "1,3.363,\"1,2\""), c("a;x;version", "1;3,363;1.2"))) {
    expect_refusal(condmedian_stream(csv_chunks(saved_as(lines)), "a", "x"), "column x.*`dec`")
  }
})

test_that("every field for the time of day makes a date-time, and epoch seconds ignore `tz`", {
  path <- withr::local_tempfile()
  cells <- c("%F %r" = "2024-03-01 03:00:00 PM", "%F %k" = "2024-03-01 15", "%s" = "1709323200")
  withr::local_locale(c(LC_TIME = "C"))
  for (format in names(cells)) {
    writeLines(c("t,v", paste0(cells[[format]], ",1")), path)
    types <- if (format == "%s") c(t = "datetime")
    found <- csv_chunks(path, date_format = format, types = types, tz = "America/New_York")()
    expect_equal(as.double(found$t), 1709323200)
  }
})
