// Distances from rows to interpolated curves, a tile at a time.
#include "core/estimate/distances.h"

#include <algorithm>

#include "core/base/quantile.h"
#include "core/estimate/sketch.h"
#include "core/rows/interpolation.h"

namespace condmedian {
namespace {

void write_directions(const Space& space, const ResidualTile& tile,
                      double* out) {
  const Index stride = tile.readings.stride();
  Residual residual(space);
  for (Index k = 0; k < size_of(tile.rows); ++k) {
    residual.compute(tile.readings[k], tile.fitted[k]);
    space.simd->scale(out + k * stride, residual.values(),
                      residual.length() > 0 ? 1 / residual.length() : 0,
                      stride);
  }
}

}  // namespace

Vector distances_of(const Residuals& residuals, Threads& threads) {
  Vector distances = Vector::Constant(residuals.data.size, kMissing);
  residuals.by_row(threads, [&](Index i, const Residual& residual) {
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
    distances.col(k) = distances_of(
        {data, space, std::make_shared<Interpolated>(curves.row(k), same)},
        threads);
  return distances;
}

Curves directions_of(const Residuals& residuals, const std::vector<Index>& rows,
                     Threads& threads) {
  Curves directions =
      Curves::to_be_filled(size_of(rows), residuals.space.points());
  residuals.by_tile(rows, threads, [&](const ResidualTile& tile) {
    write_directions(residuals.space, tile, directions[tile.first]);
  });
  return directions;
}

Matrix direction_scores(const Residuals& residuals,
                        const std::vector<Index>& some, Index count,
                        Threads& threads) {
  const Simd& simd = *residuals.space.simd;
  const Curves axes = orthonormal(
      simd,
      principal_axes(simd, directions_of(residuals, some, threads), count));
  const Curves by_point(axes.view().transpose());
  Matrix scores =
      Matrix::Zero(residuals.data.size, std::max<Index>(axes.count(), 1));
  residuals.by_tile(
      row_range(0, scores.rows()), threads, [&](ResidualTile& tile) {
        write_directions(residuals.space, tile, tile.readings[0]);
        scores.block(tile.first, 0, tile.readings.count(), axes.count()) =
            product(simd, plain(tile.readings), by_point).view();
      });
  return scores;
}

Row local_medians(const Neighbours& neighbours,
                  const std::vector<Window>& windows, const Row& values,
                  Threads& threads) {
  // Where the weight splits evenly, the middle of two values, as by median().
  const Row halves = Row::LinSpaced(2, 0.5 - 1e-12, 0.5 + 1e-12);
  Row medians(windows.size());
  threads.for_each(medians.size(), [&](Index t) {
    const WindowRows window = neighbours.within(windows[t]);
    medians[t] = weighted_quantiles(picked(values.data(), window.rows),
                                    window.weights, halves)
                     .mean();
  });
  return medians;
}

}  // namespace condmedian
