// What describes a fit's rows, as R sees it: convert, call, convert back.
#include <vector>

#include "convert.h"
#include "core/estimate/clusters.h"
#include "core/estimate/distances.h"
#include "core/inference/components.h"
#include "saved_state.h"

using namespace condmedian;  // NOLINT(google-build-using-namespace)
using Rcpp::Named;

namespace {

Sample first_window(const Problem& problem) {
  return sample_of(neighbours_in(problem).within(problem.windows[0], true),
                   problem.data, problem.space);
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_data_errors(const Rcpp::List& input,
                           const Rcpp::List& combinations, double resolution,
                           const Rcpp::List& request) {
  const Problem problem = as_problem(input);
  const CallThreads threads = as_threads(input);
  const Neighbours neighbours = neighbours_in(problem);
  const auto at = [&](Index t) {
    return window_influences(neighbours, problem.space, problem.windows[t],
                             resolution * problem.space.unit, threads);
  };
  const Combinations wanted = as_combinations(combinations);
  const auto covariance = [&](Index k) {
    return covariance_of(combine_influences(wanted, k, at));
  };
  return wrap_errors(errors_of(wanted.count(), covariance, problem.space,
                               as_request(request), threads));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_running_errors(const Rcpp::List& input, const Rcpp::List& saved,
                              const Rcpp::List& request) {
  const Space space = as_space(input);
  const std::vector<State> states = as_states(saved, space);
  const CallThreads threads = as_threads(input);
  const auto covariance = [&](Index t) {
    return running_covariance(states[t], space, threads);
  };
  return wrap_errors(errors_of(size_of(states), covariance, space,
                               as_request(request), threads));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_directions(const Rcpp::List& input,
                                   const Rcpp::List& fitted) {
  const CallThreads threads = as_threads(input);
  const Residuals residuals = as_residuals(input, fitted);
  return wrap_matrix(
      directions_of(residuals, row_range(0, residuals.data.size), threads)
          .view());
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_direction_scores(const Rcpp::List& input,
                                         const Rcpp::List& fitted, SEXP some,
                                         int count) {
  const CallThreads threads = as_threads(input);
  return wrap_matrix(direction_scores(as_residuals(input, fitted),
                                      as_rows(some), count, threads));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_local_medians(const Rcpp::List& input, SEXP values) {
  const Problem problem = as_problem(input);
  const CallThreads threads = as_threads(input);
  return wrap_row(local_medians(neighbours_in(problem), problem.windows,
                                as_row(values), threads));
}

// Distances are left in working units, where they cannot overflow.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_distances(const Rcpp::List& input,
                                  const Rcpp::List& fitted) {
  const CallThreads threads = as_threads(input);
  return wrap_row(distances_of(as_residuals(input, fitted), threads));
}

// [[Rcpp::export(rng = false)]]
double cpp_unit(double magnitude) { return unit_for(magnitude); }

// Directions are left in the core's Euclidean coordinates.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_components(const Rcpp::List& input, int rank) {
  const Problem problem = as_problem(input);
  const Space& space = problem.space;
  const CallThreads threads = as_threads(input);
  const Components found =
      components(first_window(problem), space, rank, threads);
  return Rcpp::List::create(
      Named("centre") = wrap_row(found.centre.cwiseQuotient(space.scale)),
      Named("directions") = wrap_matrix(found.directions),
      Named("deviations") = wrap_row(found.deviations / space.unit),
      Named("rest") = found.rest / space.unit);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_k_medians(const Rcpp::List& input, int count, int starts,
                         double far) {
  const Problem problem = as_problem(input);
  const CallThreads threads = as_threads(input);
  const Clusters found = k_medians(first_window(problem), problem.space, count,
                                   starts, far, threads);
  return Rcpp::List::create(
      Named("centres") = wrap_matrix(problem.space.to_user(found.centres)),
      Named("outliers") = found.outliers, Named("converged") = found.converged);
}

// A column for each curve: every row's distance from it, in the user's units.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_distances_to_each(const Rcpp::List& input,
                                          SEXP curves) {
  const Space space = as_space(input);
  const CallThreads threads = as_threads(input);
  return wrap_missing(distances_to_each(as_data(input), space,
                                        as_curves(curves, space), threads) /
                      space.unit);
}
