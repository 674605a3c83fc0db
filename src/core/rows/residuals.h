// The departures of rows from curves that are interpolated between nodes.
#ifndef CONDMEDIAN_CORE_ROWS_RESIDUALS_H_
#define CONDMEDIAN_CORE_ROWS_RESIDUALS_H_

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

#include "core/rows/interpolation.h"
#include "core/rows/sweep.h"

namespace condmedian {

// A curve for each row. Nodes that are wholly missing are left out.
class Interpolated {
 public:
  Interpolated(const Matrix& curves, Interpolation weights)
      : nodes_(curves),
        missing_(curves.array().isNaN().rowwise().all()),
        weights_(std::move(weights)) {}

  // Writes a multiple of row i's curve, and returns the factor that undoes
  // that; or 0 if the row has none.
  double write(const Simd& simd, Index i, double* out) const {
    std::fill_n(out, nodes_.stride(), 0.0);
    double total = 0;
    for (Index c = 0; c < weights_.corners.cols(); ++c) {
      const int node = weights_.corners(i, c);
      const double share = weights_.shares(i, c);
      if (share == 0 || missing_[node]) continue;
      simd.add(out, nodes_[node], share, nodes_.stride());
      total += share;
    }
    return total > 0 ? 1 / total : 0;
  }

 private:
  Curves nodes_;
  Eigen::Array<bool, Eigen::Dynamic, 1> missing_;
  Interpolation weights_;
};

struct Residuals {
  // Calls visit(k, residual) for each rows[k] that has a curve.
  template <class Visit>
  void of_rows(const std::vector<Index>& rows, Visit&& visit) const {
    Curves tile = Curves::to_be_filled(size_of(rows), space.points());
    data.gather(space, rows, tile);
    Curves curve(1, space.points());
    Residual residual(space);
    for (Index k = 0; k < tile.count(); ++k) {
      const double factor = fitted.write(*space.simd, rows[k], curve[0]);
      if (factor == 0) continue;
      residual.compute(tile[k], curve, &factor);
      visit(k, residual);
    }
  }

  // Calls visit(i, residual) for each row that has a curve. Each tile of rows
  // gets its own copy of `visit`.
  template <class Visit>
  void of_all(Threads& threads, const Visit& visit) const {
    const Index block = tile_rows(data.size, space.points());
    threads.for_each((data.size + block - 1) / block, [&](Index job) {
      std::vector<Index> rows(std::min(block, data.size - job * block));
      std::iota(rows.begin(), rows.end(), job * block);
      Visit own = visit;
      of_rows(rows,
              [&](Index k, Residual& residual) { own(rows[k], residual); });
    });
  }

  Data data;
  Space space;
  Interpolated fitted;
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_ROWS_RESIDUALS_H_
