# Fails if a file uses a layer above its own, is in a cycle of files that use each other, calls
# compiled code past a bridge, defines a name again, or does not open with a line on its job.
r_layers <- c("utils", "column", "source", "pivot", "input", "model", "kernel", "spline", "spread",
              "fit", "method", "plot", "paper", "help")
core_layers <- c("base", "rows", "solver", "recursion", "estimate", "spline", "inference",
                 "forecast")
# Migrations are frozen at their own formats, so they may use nothing that can change.
frozen <- "R/model-migrations.R"
stopifnot(file.exists(frozen))

r_files <- setdiff(Sys.glob("R/*.R"), "R/RcppExports.R")
r_layer <- match(sub("-.*", "", basename(r_files)), r_layers)
code <- lapply(r_files, function(file) {
  definitions <- Filter(function(line) is.call(line) && line[[1]] == "<-", as.list(parse(file)))
  list(defines = vapply(definitions, function(line) as.character(line[[2]]), ""),
       uses = unlist(lapply(definitions, function(line) {
         codetools::findGlobals(as.function(list(line[[3]])))
       })))
})
faults <- sprintf("%s has no layer's prefix", r_files[is.na(r_layer)])
defines <- lapply(code, `[[`, "defines")
defined <- unlist(defines)
home <- rep(seq_along(r_files), lengths(defines))
faults <- c(faults, sprintf("%s is defined twice", defined[duplicated(defined)]))

# Whether the file of a row uses that of a column.
uses <- matrix(FALSE, length(r_files), length(r_files))
for (i in seq_along(r_files)) {
  others <- defined %in% code[[i]]$uses & home != i
  uses[i, home[others]] <- TRUE
  barred <- defined[which(others & (r_layer[home] > r_layer[i] | r_files[i] == frozen))]
  compiled <- if (!endsWith(r_files[i], "-bridge.R")) grep("^cpp_", code[[i]]$uses, value = TRUE)
  faults <- c(faults, sprintf("%s uses %s", r_files[i], unique(c(barred, compiled))))
}

# Warshall's transitive closure. A use is part of a cycle if the file that is used leads back.
reaches <- uses
for (k in seq_along(r_files)) reaches <- reaches | outer(reaches[, k], reaches[k, ], "&")
cyclic <- which(uses & t(reaches), arr.ind = TRUE)
faults <- c(faults, unlist(Map(function(from, to) {
  sprintf("%s is in a cycle with %s, by %s", r_files[from], r_files[to],
          toString(intersect(code[[from]]$uses, defines[[to]])))
}, cyclic[, 1], cyclic[, 2])))

cpp_files <- list.files(c("src/core", "src/reader"), "[.](h|cpp)$", recursive = TRUE,
                        full.names = TRUE)
for (file in cpp_files) {
  layer <- match(basename(dirname(file)), core_layers)
  allowed <- if (is.na(layer)) "reader" else paste0("core/", core_layers[seq_len(layer)])
  included <- sub('#include ["<](.*)[">].*', "\\1",
                  grep('^#include ("|<R)', readLines(file), value = TRUE))
  faults <- c(faults, sprintf("%s includes %s", file, included[!dirname(included) %in% allowed]))
}

files <- c(r_files, cpp_files)
untitled <- !grepl("^(#|//) ", vapply(files, readLines, "", n = 1))
faults <- c(faults, sprintf("%s does not open with its job", files[untitled]))
writeLines(c(faults, paste(length(files), "files in layers,", length(faults), "faults")))
quit(status = as.integer(length(faults) > 0))
