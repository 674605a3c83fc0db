// The estimators as R sees them: convert, call, convert back.
#include <algorithm>
#include <string>
#include <vector>

#include "convert.h"
#include "core/base/product.h"
#include "core/base/quantile.h"
#include "core/recursion/warm_up.h"
#include "core/rows/interpolation.h"
#include "core/rows/widening.h"
#include "saved_state.h"

using namespace condmedian;  // NOLINT(google-build-using-namespace)
using Rcpp::Named;

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_recursion(const Rcpp::List& input, const Rcpp::List& schedule,
                         SEXP order, const Rcpp::List& previous,
                         const Rcpp::List& control, bool keep_states) {
  const Problem problem = as_problem(input);
  const Space& space = problem.space;
  const CallThreads threads = as_threads(input);
  Fit fit = fit_recursive(
      problem, as_order(order, problem), as_schedule(schedule, space),
      as_states(previous, space), as_stopping(control), threads);
  Rcpp::List result =
      wrap_fit(fit, space, Rcpp::as<bool>(schedule["iterates"]));
  if (keep_states) {
    for (State& state : fit.states) detach(state, problem.data, space);
    result["states"] = wrap_states(fit.states, space);
  }
  return result;
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_static(const Rcpp::List& input, SEXP starts, SEXP tilts,
                      const Rcpp::List& control) {
  const Problem problem = as_problem(input);
  const CallThreads threads = as_threads(input);
  return wrap_fit(fit_static(problem, as_curves(starts, problem.space),
                             as_matrix(tilts), as_stopping(control), threads),
                  problem.space);
}

// `evaluate` takes a list of queries and returns, for each part of the data,
// what cpp_sums() does.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_static_remote(const Rcpp::List& input, const Rcpp::List& pilot,
                             const Rcpp::List& control,
                             const Rcpp::Function& evaluate) {
  const Space space = as_space(input);
  const CallThreads threads = as_threads(input);
  const auto ask = [&](const std::vector<Query>& queries) {
    Rcpp::List asked(queries.size());
    std::vector<Sums> totals;
    for (const Query& query : queries) {
      asked[size_of(totals)] = wrap_query(query);
      totals.emplace_back(query.trial->count(), query.trial->points());
    }
    const Rcpp::List parts = evaluate(asked);
    for (const Rcpp::List part : parts) {
      for (Index k = 0; k < part.size(); ++k) totals[k].merge(as_sums(part[k]));
    }
    return totals;
  };
  return wrap_fit(fit_static_remote(as_states(pilot, space), space, ask,
                                    as_stopping(control), threads),
                  space);
}

// The sums that answer `queries`, added to those in `earlier` if it has any.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_sums(const Rcpp::List& input, const Rcpp::List& queries,
                    const Rcpp::List& earlier) {
  const Index count = queries.size();
  std::vector<Objective> objectives(count);
  std::vector<Curves> trials(count);
  std::vector<Query> asked;
  for (Index k = 0; k < count; ++k) {
    const Rcpp::List query = queries[k];
    objectives[k] = as_objective(query);
    trials[k] = Curves(as_matrix(query["trial"]));
    asked.push_back(
        {Rcpp::as<int>(query["target"]), &objectives[k], &trials[k]});
  }
  const CallThreads threads = as_threads(input);
  const Problem problem = as_problem(input);
  Sweeper sweeper(problem, Order::given(problem.data.size), threads);
  std::vector<Sums> sums = sum_rows(sweeper, asked);
  Rcpp::List result(count);
  for (Index k = 0; k < count; ++k) {
    if (earlier.size() > 0) sums[k].merge(as_sums(earlier[k]));
    result[k] = wrap_sums(sums[k]);
  }
  return result;
}

// The empirical risk of each window's coefficients, up to a common factor.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_risks(const Rcpp::List& input, SEXP coefficients) {
  const Problem problem = as_problem(input);
  const Index d = problem.space.points();
  const Matrix flat = as_matrix(coefficients);
  std::vector<Curves> trials;
  for (Index t = 0; t < flat.rows(); ++t) {
    trials.emplace_back(problem.space.to_working(
        Eigen::Map<const Matrix>(flat.row(t).data(), flat.cols() / d, d)));
  }
  const CallThreads threads = as_threads(input);
  return wrap_row(risks(problem, trials, threads));
}

// `parts` holds, for each target, a list of the states to merge.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_merge(const Rcpp::List& input, const Rcpp::List& parts,
                     const Rcpp::List& control) {
  const Space space = as_space(input);
  const CallThreads threads = as_threads(input);
  std::vector<std::vector<State>> states;
  for (SEXP target : parts) states.push_back(as_states(target, space));
  const Fit fit = fit_merged(states, space, as_stopping(control), threads);
  Rcpp::List result = wrap_fit(fit, space);
  result["states"] = wrap_states(fit.states, space);
  return result;
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_widen(const Rcpp::List& input, const Rcpp::List& states,
                     double most) {
  const Problem problem = as_problem(input);
  const CallThreads threads = as_threads(input);
  std::vector<Totals> earlier;
  for (SEXP state : states) earlier.push_back(as_totals(state));
  std::vector<double> factors;
  std::vector<bool> flat;
  for (const Widening& one :
       widen(neighbours_in(problem), problem.windows, earlier, most, threads)) {
    factors.push_back(one.factor);
    flat.push_back(one.flat);
  }
  return Rcpp::List::create(Named("factor") = factors, Named("flat") = flat);
}

// For each window, its `rows` and their `weights`.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_window_rows(const Rcpp::List& input) {
  const Problem problem = as_problem(input);
  const Neighbours neighbours = neighbours_in(problem);
  Rcpp::List result(problem.windows.size());
  for (Index t = 0; t < result.size(); ++t) {
    const WindowRows found = neighbours.within(problem.windows[t], true);
    const Rcpp::IntegerVector rows(found.rows.begin(), found.rows.end());
    result[t] = Rcpp::List::create(Named("rows") = rows + 1,
                                   Named("weights") = wrap_row(found.weights));
  }
  return result;
}

// The bucket of each cluster's name.
// [[Rcpp::export(rng = false)]]
std::vector<int> cpp_buckets(const std::vector<std::string>& names) {
  std::vector<int> buckets(names.size());
  std::transform(names.begin(), names.end(), buckets.begin(), bucket_of);
  return buckets;
}

// `mesh` has the `knots` and the `widest` gap of each covariate. NULL if
// that takes more than `most` nodes.
// [[Rcpp::export(rng = false)]]
SEXP cpp_nodes(SEXP points, const Rcpp::List& mesh, double most) {
  std::vector<Knots> knots;
  for (const Rcpp::List axis : mesh)
    knots.push_back({as_row(axis["knots"]), number(axis, "widest")});
  const auto nodes =
      place_nodes(as_matrix(points), knots, static_cast<Index>(most));
  return nodes ? Rcpp::wrap(wrap_nodes(*nodes)) : R_NilValue;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_curves(const Rcpp::List& fitted,
                               const Rcpp::List& work) {
  return wrap_curves(*as_fitted(fitted), work);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_scan(SEXP y, const Rcpp::List& work) {
  const CallThreads threads = as_threads(work);
  const Data::Scan found =
      as_data(Rcpp::List::create(Named("y") = y)).scan(as_simd(work), threads);
  return Rcpp::List::create(Named("gaps") = wrap_row(found.gaps),
                            Named("digests") = wrap_row(found.digests));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_quantiles(SEXP values, SEXP weights, SEXP shares) {
  return wrap_row(
      weighted_quantiles(as_row(values), as_row(weights), as_row(shares)));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_cross(const Rcpp::NumericMatrix& a, SEXP b,
                              const Rcpp::List& work) {
  return wrap_matrix(product(as_simd(work),
                             {a.begin(), a.ncol(), a.nrow(), a.nrow(), 1},
                             Curves(as_matrix(b)))
                         .view());
}

// [[Rcpp::export(rng = false)]]
double cpp_magnitude(const Rcpp::List& input) {
  return as_data(input).magnitude();
}

// [[Rcpp::export(rng = false)]]
std::vector<std::string> cpp_simd_paths() {
  std::vector<std::string> names;
  for (const Simd& path : simd_paths()) names.emplace_back(path.name);
  return names;
}
