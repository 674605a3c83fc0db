// Drives every threaded part of the core, for ThreadSanitizer: R itself cannot
// run under it. Fails if a result depends on the number of threads.
#include <cmath>
#include <cstdio>
#include <stdexcept>
#include <vector>

#include "core/lattice.h"
#include "core/recursion.h"
#include "core/static.h"

using namespace condmedian;  // NOLINT(google-build-using-namespace)

namespace {

constexpr Index kRows = 3000;
constexpr Index kPoints = 200;

Problem make_problem(const Eigen::MatrixXd& y, const Vector& x, Index targets,
                     int degree) {
  Data data;
  for (Index j = 0; j < kPoints; ++j) data.columns.push_back(y.col(j).data());
  data.size = kRows;
  data.x = x.data();
  data.covariates = 1;
  Window window;
  window.bandwidth = window.span = Row::Constant(1, 0.1);
  window.degree = degree;
  std::vector<Window> windows(targets, window);
  for (Index t = 0; t < targets; ++t) windows[t].at = Row::Constant(1, x[t]);
  return {data, Space(Row::Ones(kPoints), 1, false, simd_paths()[0]), windows};
}

// Every result of the recursion, the static solver and the distances, summed.
double fit(const Problem& problem, Schedule schedule, Crew& crew) {
  std::vector<State> states = new_states(problem);
  schedule.sandwich = states.size() == 1;
  run_recursion(problem, Order::mixed(problem.data), schedule, states, crew);
  std::vector<Estimate> estimates(states.size());
  crew.for_each(size_of(states), [&](Index t) {
    estimates[t] = estimate(states[t], problem.data, problem.space, {});
  });
  double total = 0;
  for (const Estimate& one : estimates) total += one.average.sum();

  Sweeper sweeper(problem, Order::given(kRows), crew);
  refine(estimates, states, false, {}, [&](const std::vector<Query>& queries) {
    return sum_rows(sweeper, queries);
  });
  for (const Estimate& one : estimates) total += one.average.sum();

  const Lattice lattice = make_lattice(Matrix::Zero(kRows, 1), Row::Zero(1));
  return total + distances_to(problem.data, problem.space,
                              estimates[0].average.topRows(1),
                              lattice.interpolation, crew)
                     .sum();
}

bool stops(const Problem& problem, const Schedule& schedule, Crew& crew) {
  try {
    fit(problem, schedule, crew);
  } catch (const std::logic_error&) {
    return true;
  }
  return false;
}

bool all_agree() {
  Eigen::MatrixXd y = Eigen::MatrixXd::Random(kRows, kPoints);
  const Vector x = Vector::Random(kRows);
  Crew one(1, [] {});
  Crew four(4, [] {});
  bool agree = true;
  for (const Index targets : {1, 5, 40}) {
    for (const int degree : {0, 1}) {
      const Problem problem = make_problem(y, x, targets, degree);
      Schedule power;
      power.constants.assign(targets, 3);
      power.gamma = 0.75;
      for (const Schedule& schedule : {Schedule(), power}) {
        agree = agree &&
                fit(problem, schedule, one) == fit(problem, schedule, four);
      }
    }
  }

  Schedule endless;
  endless.passes = 1000000;
  Crew interrupted(4, [] { throw std::logic_error("interrupt"); });
  const Problem problem = make_problem(y, x, 5, 0);
  agree = agree && stops(problem, endless, interrupted);
  y.col(7).tail(kRows / 2).fill(kMissing);
  return agree && stops(problem, Schedule(), four);
}

}  // namespace

int main() {  // NOLINT(bugprone-exception-escape)
  const bool passed = all_agree();
  std::puts(passed ? "Threads: passed" : "Threads: FAILED");
  return passed ? 0 : 1;
}
