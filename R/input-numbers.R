# Numbers written as text.

# Points and commas are thousands marks only where the decimal mark makes that plain: where it is
# known for `sure`, or is in the cell too, or the mark comes twice.
read_numbers <- function(cells, dialect, sure = FALSE, thousands = TRUE) {
  cells <- gsub("\u2212", "-", cells, fixed = TRUE)
  if (identical(dialect$dec, ",")) cells <- chartr(",.", ".,", cells)
  grouped <- grepl("^[-+]?[1-9][0-9]{0,2}([,'\u2019\\h])[0-9]{3}(\\1[0-9]{3})*([.][0-9]*)?$", cells,
                   perl = TRUE)
  grouped <- grouped & thousands & (sure | !could_be_thousands(cells))
  cells[grouped] <- gsub("[^-+0-9.]", "", cells[grouped])
  pattern <- "^[-+]?(([0-9]+[.]?[0-9]*|[.][0-9]+)(e[-+]?[0-9]+)?|inf(inity)?)$"
  cells[!grepl(pattern, cells, ignore.case = TRUE, perl = TRUE)] <- NA
  as.double(cells)
}

could_be_thousands <- function(cells) grepl("^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$", cells)
