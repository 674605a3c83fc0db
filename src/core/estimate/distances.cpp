// Distances from rows to interpolated curves, a tile at a time.
#include "core/estimate/distances.h"

#include "core/base/quantile.h"
#include "core/rows/interpolation.h"

namespace condmedian {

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

Matrix directions_of(const Residuals& residuals, Threads& threads) {
  Matrix directions =
      Matrix::Zero(residuals.data.size, residuals.space.points());
  residuals.by_row(threads, [&](Index i, Residual& residual) {
    if (residual.length() == 0) return;
    directions.row(i) =
        Eigen::Map<const Row>(residual.values(), directions.cols()) /
        residual.length();
  });
  return directions;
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
