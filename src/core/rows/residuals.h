// The departures of rows from curves that are interpolated between nodes.
#ifndef CONDMEDIAN_CORE_ROWS_RESIDUALS_H_
#define CONDMEDIAN_CORE_ROWS_RESIDUALS_H_

#include <algorithm>
#include <numeric>
#include <vector>

#include "core/rows/interpolation.h"
#include "core/rows/sweep.h"

namespace condmedian {

struct Residuals {
  // Calls visit(k, residual) for each rows[k] that has a curve.
  template <class Visit>
  void of_rows(const std::vector<Index>& rows, Visit&& visit) const {
    Curves tile = Curves::to_be_filled(size_of(rows), space.points());
    data.gather(space, rows, tile);
    Curves curve(1, space.points());
    Residual residual(space);
    for (Index k = 0; k < tile.count(); ++k) {
      const double one = 1;
      fitted.write(*space.simd, rows[k], curve[0]);
      residual.compute(tile[k], curve, &one);
      if (!residual.empty()) visit(k, residual);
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
