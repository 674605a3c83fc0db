// The departures of rows from their fitted curves.
#ifndef CONDMEDIAN_CORE_ROWS_RESIDUALS_H_
#define CONDMEDIAN_CORE_ROWS_RESIDUALS_H_

#include <memory>
#include <vector>

#include "core/rows/fitted.h"
#include "core/rows/sweep.h"

namespace condmedian {

// Some consecutive ones of the rows asked for, in working units.
struct ResidualTile {
  Index first;  // its place among those rows
  std::vector<Index> rows;
  Curves readings;
  Curves fitted;
};

struct Residuals {
  ResidualTile tile_of(const std::vector<Index>& rows, Index first = 0) const {
    ResidualTile tile{first, rows,
                      Curves::to_be_filled(size_of(rows), space.points()),
                      fitted->of_rows(*space.simd, rows)};
    data.gather(space, rows, tile.readings);
    return tile;
  }

  // Calls visit(tile) for each tile of these rows, in parallel.
  template <class Visit>
  void by_tile(const std::vector<Index>& rows, Threads& threads,
               const Visit& visit) const {
    const Index size = size_of(rows);
    const auto load = [&](Index first, Index end) {
      ResidualTile tile =
          tile_of({rows.begin() + first, rows.begin() + end}, first);
      visit(tile);
    };
    for_each_tile(size, tile_rows(size, space.points()), threads, load);
  }

  // Calls visit(i, residual) for each row that has a curve, in parallel.
  template <class Visit>
  void by_row(Threads& threads, const Visit& visit) const {
    by_tile(row_range(0, data.size), threads, [&](const ResidualTile& tile) {
      Residual residual(space);
      for (Index k = 0; k < size_of(tile.rows); ++k) {
        residual.compute(tile.readings[k], tile.fitted[k]);
        if (!residual.empty()) visit(tile.rows[k], residual);
      }
    });
  }

  Data data;
  Space space;
  std::shared_ptr<const Fitted> fitted;
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_ROWS_RESIDUALS_H_
