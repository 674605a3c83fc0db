// The core as R sees it: convert, call, convert back.
#include <string>
#include <vector>

#include "convert.h"
#include "core/lattice.h"
#include "core/merge.h"
#include "core/warm_up.h"

using namespace condmedian;  // NOLINT(google-build-using-namespace)
using Rcpp::Named;

namespace {

Problem as_problem(const Rcpp::List& input, const Rcpp::List& windows) {
  return {as_data(input), as_space(input), as_windows(windows)};
}

std::vector<State> as_states(const Rcpp::List& states, const Space& space) {
  std::vector<State> result;
  for (SEXP state : states) result.push_back(as_state(state, space));
  return result;
}

std::vector<Estimate> estimate_all(const std::vector<State>& states,
                                   const Data& data, const Space& space,
                                   Stopping stopping, Crew& crew) {
  std::vector<Estimate> estimates(states.size());
  const auto solve = [&](Index t) {
    estimates[t] = estimate(states[t], data, space, stopping);
  };
  if (size_of(states) < 16) {
    for (Index t = 0; t < size_of(states); ++t) solve(t);
  } else {
    crew.for_each(size_of(states), solve);
  }
  return estimates;
}

// Row t of `average` and `iterate` holds target t's coefficients side by side:
// its curve, and then any slopes. The iterates are left empty unless asked for.
Rcpp::List wrap_estimates(const std::vector<Estimate>& estimates,
                          const std::vector<State>& states, const Space& space,
                          bool iterates = false) {
  const Index count = size_of(states);
  const Index width = states[0].census.moments.rows() * space.points();
  Matrix average = Matrix::Constant(count, width, NA_REAL);
  Matrix iterate = Matrix::Constant(count, iterates ? width : 0, NA_REAL);
  Rcpp::NumericVector effective(count);
  Rcpp::LogicalVector converged(count);
  for (Index t = 0; t < count; ++t) {
    const Estimate& estimate = estimates[t];
    effective[t] = states[t].census.effective();
    converged[t] = static_cast<int>(estimate.converged);
    if (estimate.average.size() == 0) continue;
    const auto flatten = [&](const Matrix& working) -> Row {
      Matrix user = space.to_user(working);
      if (!user.allFinite()) throw NonFiniteCurve();
      for (Index j = 0; j < space.points(); ++j) {
        if (!estimate.knows(j, states[t].census)) user.col(j).fill(NA_REAL);
      }
      return Eigen::Map<const Row>(user.data(), width);
    };
    average.row(t) = flatten(estimate.average);
    if (iterates) iterate.row(t) = flatten(estimate.iterate);
  }
  return Rcpp::List::create(Named("average") = wrap_matrix(average),
                            Named("iterate") = wrap_matrix(iterate),
                            Named("n_effective") = effective,
                            Named("converged") = converged);
}

Rcpp::List wrap_states(const std::vector<State>& states, const Space& space) {
  Rcpp::List result(states.size());
  for (Index t = 0; t < size_of(states); ++t) {
    result[t] = wrap_state(states[t], space);
  }
  return result;
}

Rcpp::List solve_static(const std::vector<State>& states, const Data& data,
                        const Space& space, const Matrix& starts,
                        Stopping stopping, Crew& crew,
                        const Evaluate& evaluate) {
  std::vector<Estimate> estimates =
      estimate_all(states, data, space, stopping, crew);
  for (Index t = 0; t < starts.rows(); ++t) {
    if (estimates[t].average.size() == 0) continue;
    estimates[t].average.row(0) = starts.row(t);
  }
  const std::vector<Index> evaluations =
      refine(estimates, states, space.gaps, stopping, evaluate);
  Rcpp::List result = wrap_estimates(estimates, states, space);
  result["iterations"] =
      Rcpp::IntegerVector(evaluations.begin(), evaluations.end());
  return result;
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_recursion(const Rcpp::List& input, const Rcpp::List& windows,
                         const Rcpp::List& schedule, SEXP order,
                         const Rcpp::List& previous, const Rcpp::List& control,
                         bool keep_states) {
  const Problem problem = as_problem(input, windows);
  const Space& space = problem.space;
  Crew crew = as_crew(input);
  std::vector<State> states =
      previous.size() > 0 ? as_states(previous, space) : new_states(problem);
  run_recursion(problem, as_order(order, problem), as_schedule(schedule, space),
                states, crew);
  Rcpp::List result = wrap_estimates(
      estimate_all(states, problem.data, space, as_stopping(control), crew),
      states, space, Rcpp::as<bool>(schedule["iterates"]));
  if (keep_states) {
    for (State& state : states) detach(state, problem.data, space);
    result["states"] = wrap_states(states, space);
  }
  return result;
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_static(const Rcpp::List& input, const Rcpp::List& windows,
                      const Rcpp::List& schedule, const Rcpp::List& control) {
  const Problem problem = as_problem(input, windows);
  const Space& space = problem.space;
  Crew crew = as_crew(input);
  std::vector<State> states = new_states(problem);
  run_recursion(problem, Order::mixed(problem.data), Schedule(), states, crew);
  Sweeper sweeper(problem, Order::given(problem.data.size), crew);
  return solve_static(states, problem.data, space,
                      as_schedule(schedule, space).starts, as_stopping(control),
                      crew, [&](const std::vector<Query>& queries) {
                        return sum_rows(sweeper, queries);
                      });
}

// `evaluate` takes a list of queries and returns, for each part of the data,
// what cpp_sums() does.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_static_remote(const Rcpp::List& input, const Rcpp::List& pilot,
                             const Rcpp::List& control,
                             const Rcpp::Function& evaluate) {
  const Space space = as_space(input);
  Crew crew = as_crew(input);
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
  return solve_static(as_states(pilot, space), Data(), space, Matrix(),
                      as_stopping(control), crew, ask);
}

// The sums that answer `queries`, added to those in `earlier` if it has any.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_sums(const Rcpp::List& input, const Rcpp::List& windows,
                    const Rcpp::List& queries, const Rcpp::List& earlier) {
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
  Crew crew = as_crew(input);
  const Problem problem = as_problem(input, windows);
  Sweeper sweeper(problem, Order::given(problem.data.size), crew);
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
Rcpp::NumericVector cpp_risks(const Rcpp::List& input,
                              const Rcpp::List& windows, SEXP coefficients) {
  const Problem problem = as_problem(input, windows);
  const Index d = problem.space.points();
  const Matrix flat = as_matrix(coefficients);
  std::vector<Curves> trials;
  for (Index t = 0; t < flat.rows(); ++t) {
    trials.emplace_back(problem.space.to_working(
        Eigen::Map<const Matrix>(flat.row(t).data(), flat.cols() / d, d)));
  }
  Crew crew = as_crew(input);
  return wrap_row(risks(problem, trials, crew));
}

// `parts` holds, for each target, a list of the states to merge.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_merge(const Rcpp::List& input, const Rcpp::List& parts,
                     const Rcpp::List& control) {
  const Space space = as_space(input);
  Crew crew = as_crew(input);
  std::vector<State> states;
  for (SEXP target : parts) {
    crew.check();
    states.push_back(merge_states(as_states(target, space), space));
  }
  Rcpp::List result = wrap_estimates(
      estimate_all(states, Data(), space, as_stopping(control), crew), states,
      space);
  result["states"] = wrap_states(states, space);
  return result;
}

// The rows that have weight in the first window, with weights and features.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_window(const Rcpp::List& input, const Rcpp::List& windows) {
  const Data data = as_data(input);
  const Window window = as_windows(windows)[0];
  Row weights(data.size);
  for (Index i = 0; i < data.size; ++i) weights[i] = window.weight(data, i);
  Rcpp::IntegerVector rows((weights.array() > 0).count());
  Rcpp::NumericVector positive(rows.size());
  Matrix features(rows.size(), window.feature_count());
  for (Index i = 0, k = 0; i < data.size; ++i) {
    if (weights[i] == 0) continue;
    rows[k] = static_cast<int>(i + 1);
    positive[k] = weights[i];
    window.features(data, i, features.row(k++).data());
  }
  return Rcpp::List::create(Named("rows") = rows, Named("weights") = positive,
                            Named("features") = wrap_matrix(features));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_lattice(SEXP points, SEXP spacing) {
  const Lattice lattice = make_lattice(as_matrix(points), as_row(spacing));
  const Interpolation& weights = lattice.interpolation;
  return Rcpp::List::create(Named("nodes") = wrap_matrix(lattice.nodes),
                            Named("corners") = wrap_matrix(
                                weights.corners.cast<double>().array() + 1),
                            Named("shares") = wrap_matrix(weights.shares));
}

// Distances are left in working units, where they cannot overflow.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_distances(const Rcpp::List& input, SEXP curves,
                                  const Rcpp::List& lattice) {
  const Space space = as_space(input);
  Crew crew = as_crew(input);
  const Interpolation interpolation{
      as_matrix(lattice["corners"]).cast<int>().array() - 1,
      as_matrix(lattice["shares"])};
  const Vector distances =
      distances_to(as_data(input), space, space.to_working(as_matrix(curves)),
                   interpolation, crew);
  return wrap_row(distances.transpose());
}

// NULL if every value is finite.
// [[Rcpp::export(rng = false)]]
SEXP cpp_count_gaps(const Rcpp::List& input) {
  const std::vector<int> gaps = as_data(input).count_gaps();
  return gaps.empty() ? R_NilValue : Rcpp::wrap(gaps);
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
