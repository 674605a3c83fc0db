// Drives every threaded part of the core, for ThreadSanitizer: R itself cannot
// run under it. Fails if a result depends on the number of threads.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <stdexcept>
#include <vector>

#include "core/estimate/distances.h"
#include "core/estimate/fit.h"
#include "core/estimate/scale.h"
#include "core/inference/errors.h"
#include "core/rows/widening.h"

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
  window.period = Row::Zero(1);
  window.degree = degree;
  std::vector<Window> windows(targets, window);
  for (Index t = 0; t < targets; ++t) windows[t].at = Row::Constant(1, x[t]);
  return {data, Space(Row::Ones(kPoints), 1, false, simd_paths()[0]), windows};
}

// Every result, summed.
double fit(const Problem& problem, Schedule schedule, Threads& threads) {
  schedule.error_sums = problem.windows.size() == 1;
  const Fit recursive = fit_recursive(problem, Order::mixed(problem.data),
                                      schedule, {}, {}, threads);
  const Fit exact = fit_static(problem, Matrix(), Matrix(), {}, threads);
  double total =
      coefficients(recursive, problem.space, &Estimate::average).sum() +
      coefficients(exact, problem.space, &Estimate::average).sum();
  const Neighbours neighbours(*problem.space.simd, problem.data,
                              problem.windows[0]);
  for (const Widening& one :
       widen(neighbours, problem.windows, {}, 0.01, threads))
    total += one.factor;
  total += local_medians(neighbours, problem.windows,
                         Row::LinSpaced(kRows, 0, 1), threads)
               .sum();
  const auto covariance = [&](Index t) {
    return data_covariance(neighbours, problem.space, problem.windows[t],
                           threads);
  };
  for (const Errors& one :
       errors_of(std::min<Index>(size_of(problem.windows), 4), covariance,
                 problem.space, {}, threads))
    total += one.standard_errors.sum();
  const Nodes nodes = place_nodes(Matrix::Zero(kRows, 1), Row::Zero(1));
  return total + distances_to(problem.data, problem.space,
                              exact.estimates[0].average.topRows(1),
                              nodes.interpolation, threads)
                     .sum();
}

bool stops(const Problem& problem, const Schedule& schedule, Threads& threads) {
  try {
    fit(problem, schedule, threads);
  } catch (const std::logic_error&) {
    return true;
  }
  return false;
}

bool all_agree() {
  Eigen::MatrixXd y = Eigen::MatrixXd::Random(kRows, kPoints);
  const Vector x = Vector::Random(kRows);
  Threads one(1, [](double) {});
  Threads four(4, [](double) {});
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
  Threads interrupted(4, [](double) { throw std::logic_error("interrupt"); });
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
