// The departures of rows from their fitted curves.
#ifndef CONDMEDIAN_CORE_ROWS_RESIDUALS_H_
#define CONDMEDIAN_CORE_ROWS_RESIDUALS_H_

#include <algorithm>
#include <memory>
#include <vector>

#include "core/rows/fitted.h"
#include "core/rows/sweep.h"

namespace condmedian {

struct Residuals {
  // Calls visit(k, residual) for each rows[k] that has a curve.
  template <class Visit>
  void of_rows(const std::vector<Index>& rows, Visit&& visit) const {
    Curves tile = Curves::to_be_filled(size_of(rows), space.points());
    data.gather(space, rows, tile);
    const Curves curves = fitted->of_rows(*space.simd, rows);
    Residual residual(space);
    for (Index k = 0; k < tile.count(); ++k) {
      residual.compute(tile[k], curves[k]);
      if (!residual.empty()) visit(k, residual);
    }
  }

  // Calls visit(i, residual) for each row that has a curve. Each tile of rows
  // gets its own copy of `visit`.
  template <class Visit>
  void of_all(Threads& threads, const Visit& visit) const {
    const Index block = tile_rows(data.size, space.points());
    threads.for_each((data.size + block - 1) / block, [&](Index job) {
      const std::vector<Index> rows =
          row_range(job * block, std::min((job + 1) * block, data.size));
      Visit own = visit;
      of_rows(rows,
              [&](Index k, Residual& residual) { own(rows[k], residual); });
    });
  }

  Data data;
  Space space;
  std::shared_ptr<const Fitted> fitted;
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_ROWS_RESIDUALS_H_
