// Distances from rows to interpolated curves, a tile at a time.
#include "core/estimate/distances.h"

#include <algorithm>
#include <numeric>
#include <vector>

#include "core/rows/sweep.h"

namespace condmedian {
namespace {

// Calls visit(i, residual) for each row that has a curve.
template <class Visit>
void each_residual(const Data& data, const Space& space, const Matrix& curves,
                   const Interpolation& interpolation, Threads& threads,
                   const Visit& visit) {
  const Index block = tile_rows(data.size, space.points());
  const Curves nodes(curves);
  const Eigen::Array<bool, Eigen::Dynamic, 1> missing =
      curves.array().isNaN().rowwise().all();
  threads.for_each((data.size + block - 1) / block, [&](Index job) {
    const Index first = job * block;
    std::vector<Index> rows(std::min(block, data.size - first));
    std::iota(rows.begin(), rows.end(), first);
    Curves tile = Curves::to_be_filled(size_of(rows), space.points());
    data.gather(space, rows, tile);
    Curves sum(1, space.points());
    Residual residual(space);
    for (Index i = first; i < first + tile.count(); ++i) {
      sum.view().setZero();
      double total = 0;
      for (Index c = 0; c < interpolation.corners.cols(); ++c) {
        const int node = interpolation.corners(i, c);
        const double share = interpolation.shares(i, c);
        if (share == 0 || missing[node]) continue;
        space.simd->add(sum[0], nodes[node], share, sum.stride());
        total += share;
      }
      if (total == 0) continue;
      const double factor = 1 / total;
      residual.compute(tile[i - first], sum, &factor);
      visit(i, residual);
    }
  });
}

}  // namespace

Vector distances_to(const Data& data, const Space& space, const Matrix& curves,
                    const Interpolation& interpolation, Threads& threads) {
  Vector distances = Vector::Constant(data.size, kMissing);
  each_residual(
      data, space, curves, interpolation, threads,
      [&](Index i, Residual& residual) { distances[i] = residual.length(); });
  return distances;
}

Matrix directions_from(const Data& data, const Space& space,
                       const Matrix& curves, const Interpolation& interpolation,
                       Threads& threads) {
  Matrix directions = Matrix::Zero(data.size, space.points());
  each_residual(data, space, curves, interpolation, threads,
                [&](Index i, Residual& residual) {
                  if (residual.length() == 0) return;
                  directions.row(i) =
                      Eigen::Map<const Row>(residual.values(), space.points()) /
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
  return distances_to(scored, space, space.to_working(curves), interpolation,
                      threads);
}

}  // namespace condmedian
