# The bridge to the spline model. Its `rows` are from spline_rows().

core_basis <- function(basis, x) {
  places <- vapply(basis$margins, margin_places, numeric(nrow(x)), x)
  dim(places) <- c(nrow(x), length(basis$margins))
  known <- if (anyNA(places)) stats::complete.cases(places) else rep(TRUE, nrow(x))
  if (!all(known)) places[is.na(places)] <- 1
  list(kinds = match(kinds_of(basis), margin_kinds), means = lapply(basis$margins, `[[`, "means"),
       terms = basis$terms, places = places, known = known)
}

# The curves of the rows of x, in compact form. `coefficients` may have those of several models, one
# below the other, among which each row has one of the `choices`.
spline_curves <- function(basis, coefficients, x, choices = 1L) {
  basis <- core_basis(basis, x)
  choices <- choices * basis$known
  list(curves = coefficients, basis = basis, choices = if (any(choices != 1)) choices)
}

all_features <- function(basis, x) cpp_spline_features(core_basis(basis, x))

# See Spline in the core. `kept` has the numbers of the terms that did not fade, and `n_effective`
# is at the targets.
run_spline <- function(rows, spec, basis, loss) {
  cpp_spline(core_input(rows$input, spec, rows$blocks), core_basis(basis, rows$input$x), loss,
             rows$says, spec$control, core_basis(basis, spec$targets))
}

# For each of some `weights()` of the rows, the coefficients at a model's own penalties.
rerun_spline <- function(rows, spec, model, count, weights) {
  basis <- core_basis(model$basis, rows$input$x)
  unseen <- is.na(model$coefficients)
  model$coefficients[unseen] <- 0
  lapply(seq_len(count), function(k) {
    input <- input_like(rows$input, weights = rows$input$weights * weights(k), cluster = NULL)
    if (sum(input$weights) == 0) return(NA * model$coefficients)
    if (model$typical == 0) return(replace(model$coefficients, unseen, NA))
    replace(cpp_spline_again(core_input(input, spec), basis, model, spec$control), unseen, NA)
  })
}

# As data_errors().
spline_data_errors <- function(rows, spec, model, held_out, blocks, targets, corrected, request) {
  cpp_spline_errors(residual_input(rows$input, spec, held_out, blocks),
                    core_basis(model$basis, rows$input$x), model, held_out,
                    core_basis(model$basis, targets), corrected, request)
}
