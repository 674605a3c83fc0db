# Fails if a file uses a layer above its own, calls compiled code past a bridge, defines a name
# again, or does not open with a line on its job.
r_layers <- c("utils", "column", "source", "pivot", "input", "model", "fit", "method", "plot", "paper", "help")
core_layers <- c("base", "rows", "solver", "recursion", "estimate", "spline", "inference")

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
defined <- unlist(lapply(code, `[[`, "defines"))
faults <- c(faults, sprintf("%s is defined twice", defined[duplicated(defined)]))
for (i in seq_along(r_files)) {
  above <- unlist(lapply(code[which(r_layer > r_layer[i])], `[[`, "defines"))
  compiled <- grep("^cpp_", code[[i]]$uses, value = TRUE)
  if (!endsWith(r_files[i], "-bridge.R")) above <- c(above, compiled)
  faults <- c(faults, sprintf("%s uses %s", r_files[i], intersect(code[[i]]$uses, above)))
}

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
