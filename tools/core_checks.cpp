// Checks the core where R cannot run: under ThreadSanitizer, and on other
// processors. Fails if a median is not optimal, or if a result depends on the
// number of threads.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <memory>
#include <stdexcept>
#include <utility>
#include <vector>

#include "core/estimate/clusters.h"
#include "core/estimate/distances.h"
#include "core/estimate/fit.h"
#include "core/forecast/series.h"
#include "core/inference/components.h"
#include "core/inference/errors.h"
#include "core/inference/spread.h"
#include "core/rows/interpolation.h"
#include "core/rows/widening.h"
#include "core/spline/folds.h"
#include "core/spline/spline.h"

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
  window.degree = degree;
  std::vector<Window> windows(targets, window);
  for (Index t = 0; t < targets; ++t)
    windows[t].axes = {{x[t], false, 0.1, 0.1}};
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
  total += problem.data.scan(*problem.space.simd, threads).digests.sum();
  const auto covariance = [&](Index t) {
    return covariance_of(window_influences(neighbours, problem.space,
                                           problem.windows[t], 0, threads));
  };
  for (const Errors& one :
       errors_of(std::min<Index>(size_of(problem.windows), 4), covariance,
                 problem.space, {}, threads))
    total += one.standard_errors.sum();
  return total;
}

// A flat curve for every row.
std::shared_ptr<const Fitted> everywhere(double value, Index points) {
  return std::make_shared<Interpolated>(
      Matrix::Constant(1, points, value),
      place_nodes(Matrix::Zero(kRows, 0), {}, 1)->interpolation);
}

// The sum of the forecasts of 30 series, which have seen their rows before.
double follow(const Residuals& residuals, Threads& threads) {
  Stretch earlier{residuals,
                  everywhere(1, kPoints),
                  everywhere(1, 2 * kPoints),
                  Matrix::Ones(kRows, 2),
                  std::vector<std::vector<Index>>(30),
                  Row::LinSpaced(kRows, 0, kRows - 1) / 20};
  for (Index i = 0; i < kRows; ++i) earlier.series[i % 30].push_back(i);
  Stretch later = earlier;
  later.steps.array() += kRows;
  Matrix out = Matrix::Zero(4, kRows * kPoints);
  forecast(earlier, later, {7, {0.1, false}, 5, -kInfinity, kInfinity},
           {{&out(0, 0), &out(1, 0), &out(2, 0)}, &out(3, 0)}, threads);
  return out.sum();
}

// The sum of all that describes the rows.
double describe(const Problem& problem, Threads& threads) {
  const Space& space = problem.space;
  const Neighbours neighbours(*space.simd, problem.data, problem.windows[0]);
  const std::shared_ptr<const Fitted> ones = everywhere(1, kPoints);
  const Residuals residuals{problem.data, space, everywhere(0, kPoints)};
  const Sample sample =
      sample_of(neighbours.within(problem.windows[0]), problem.data, space);
  return distances_of(residuals, threads).sum() + follow(residuals, threads) +
         mean_roots(residuals, *ones, 7, threads).sum() +
         excursions(residuals, *ones, *ones, 2, threads).sum() +
         departures(residuals, *ones, space.cells, {}, threads).sum() +
         components(sample, space, 1, threads).deviations.sum() +
         k_medians(sample, space, 3, 4, kInfinity, threads).centres.sum();
}

// A spline of one covariate, which is its angle too; in rounds, in passes,
// and with clusters that drift; each without some folds.
double spline(const Problem& problem, Threads& threads) {
  constexpr Index kCosines = 12;
  const Vector weights = Vector::Ones(kRows);
  Data data = problem.data;
  data.weights = weights.data();
  std::vector<int> clusters(kRows);
  std::vector<int> times(kRows);
  for (int i = 0; i < kRows; ++i) {
    clusters[i] = i % 30 + 1;
    times[i] = i / 30;
  }
  data.folds = clusters.data();
  data.fold_columns = 1;
  const Term constant{{-1, -1, -1}, {1, 1, 1}};
  const Basis basis({{Margin::Kind::kNumber, data.x, Row::Zero(kCosines)}},
                    {constant, {{0, -1, -1}, {kCosines, 1, 1}}}, kRows);
  const SplineRows rows(data, problem.space, basis, threads);
  const Loss loss{0.5, true};
  const auto fit = [&](Absorbed absorbed, std::optional<Spline> pilot) {
    return fit_spline(rows, basis, std::move(absorbed), loss, weights, {},
                      std::move(pilot));
  };
  const Spline plain = fit({}, {});
  double total = 0;
  for (const Spline& found :
       {plain, fit({}, plain),
        fit({rows,
             {{{}, {constant}, kRows}, clusters.data(), 30, times.data()}},
            {})}) {
    for (const bool many : {false, true}) {
      total += without_folds(rows, found, loss, {1e-3},
                             Vector::LinSpaced(3, 1, 3), many, false)[2]
                   .sum();
    }
  }
  return total;
}

// By a plain loop: the static fit's pull is zero, and the recursion's is small.
bool is_optimal(const Eigen::MatrixXd& y, const Vector& x, Threads& threads) {
  const Problem problem = make_problem(y, x, 1, 0);
  const Vector weights = ((x.array() - x[0]).square() / -0.02).exp();
  const auto pull = [&](const Fit& found) {
    Row sum = Row::Zero(kPoints);
    for (Index i = 0; i < kRows; ++i)
      sum += weights[i] * (y.row(i) - found.estimates[0].average).normalized();
    return sum.norm() / weights.sum();
  };
  return pull(fit_static(problem, Matrix(), Matrix(), {}, threads)) < 1e-7 &&
         pull(fit_recursive(problem, Order::mixed(problem.data), {}, {}, {},
                            threads)) < 0.03;
}

// A row's influence, found by its number, is how far it moves the static fit.
bool influence_is_keyed(const Eigen::MatrixXd& y, const Vector& x,
                        Threads& threads) {
  constexpr Index kRow = 17;
  Problem problem = make_problem(y, x, 1, 0);
  problem.windows[0].axes[0].at = x[kRow];
  const Influences found =
      window_influences({*problem.space.simd, problem.data, problem.windows[0]},
                        problem.space, problem.windows[0], 0, threads);
  const Scores& rows = found.groupings[0];
  const auto key =
      std::find(rows.keys.begin(), rows.keys.end(), Groups::Key(kRow, 0));
  if (key == rows.keys.end()) return false;
  Vector weights = Vector::Ones(kRows);
  weights[kRow] = 0;
  problem.data.weights = weights.data();
  const Row moved =
      found.centre -
      fit_static(problem, Matrix(), Matrix(), {}, threads).estimates[0].average;
  return (moved - found.unit * rows.sums.view().row(key - rows.keys.begin()))
             .norm() < 0.02 * moved.norm();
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
  const Problem few = make_problem(y, x, 3, 0);
  bool agree = is_optimal(y, x, four) && influence_is_keyed(y, x, four) &&
               describe(few, one) == describe(few, four) &&
               spline(few, one) == spline(few, four);
  for (const auto& [targets, degree] :
       {std::pair(1, 0), std::pair(3, 1), std::pair(34, 0)}) {
    const Problem problem = make_problem(y, x, targets, degree);
    Schedule schedule;
    if (degree > 0) schedule.constants.assign(targets, 3);
    schedule.gamma = 0.75;
    agree =
        agree && fit(problem, schedule, one) == fit(problem, schedule, four);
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
  std::puts(passed ? "The core passed" : "The core FAILED");
  return passed ? 0 : 1;
}
