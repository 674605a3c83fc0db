// Distances from rows to interpolated curves, a tile at a time.
#include "core/estimate/distances.h"

#include <algorithm>

namespace condmedian {

Vector distances_of(const Residuals& residuals, Threads& threads) {
  Vector distances = Vector::Constant(residuals.data.size, kMissing);
  residuals.of_all(threads, [&](Index i, const Residual& residual) {
    distances[i] = residual.length();
  });
  return distances;
}

Matrix distances_to_each(const Data& data, const Space& space,
                         const Matrix& curves, Threads& threads) {
  Matrix distances(data.size, curves.rows());
  Interpolation same;
  same.corners.setZero(data.size, 1);
  same.shares.setOnes(data.size, 1);
  for (Index k = 0; k < curves.rows(); ++k)
    distances.col(k) =
        distances_of({data, space, {curves.row(k), same}}, threads);
  return distances;
}

Matrix directions_of(const Residuals& residuals, Threads& threads) {
  Matrix directions =
      Matrix::Zero(residuals.data.size, residuals.space.points());
  residuals.of_all(threads, [&](Index i, Residual& residual) {
    if (residual.length() == 0) return;
    directions.row(i) =
        Eigen::Map<const Row>(residual.values(), directions.cols()) /
        residual.length();
  });
  return directions;
}

Vector held_out_distances(const Problem& problem, const Data& scored,
                          const Interpolation& interpolation, Stopping stopping,
                          Threads& threads) {
  // Small fits are mostly allocation and bookkeeping, so threads take whole
  // ones, each for a few neighbouring windows.
  constexpr Index kAtOnce = 16;
  const Order order = Order::mixed(problem.data);
  Sweeper(problem, order, threads).keep_rows();
  Space space = problem.space;
  const Index count = size_of(problem.windows);
  const Index jobs =
      std::min(count, std::max<Index>(count / kAtOnce, threads.count()));
  Matrix curves(count, space.points());
  threads.for_each(jobs, [&](Index job) {
    const Index first = job * count / jobs;
    const Index end = (job + 1) * count / jobs;
    const auto windows = problem.windows.begin();
    const Problem part{problem.data, space, {windows + first, windows + end}};
    Threads alone(1, [&](double /*done*/) { threads.check(); });
    const Fit fit = fit_recursive(part, order, Schedule(), {}, stopping, alone);
    curves.middleRows(first, end - first) =
        coefficients(fit, space, &Estimate::average).leftCols(space.points());
  });
  space.gaps = space.gaps || curves.hasNaN();
  return distances_of(
      {scored, space, {space.to_working(curves), interpolation}}, threads);
}

}  // namespace condmedian
