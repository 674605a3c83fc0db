// Writes fitted curves out as R stores them.
#include "core/rows/fitted.h"

#include <cmath>
#include <numeric>

namespace condmedian {

std::vector<Index> row_range(Index first, Index end) {
  std::vector<Index> rows(end - first);
  std::iota(rows.begin(), rows.end(), first);
  return rows;
}

std::vector<Index> evenly(const std::vector<Index>& rows, Index most) {
  std::vector<Index> some(std::min(size_of(rows), most));
  for (Index k = 0; k < size_of(some); ++k) {
    const auto place = static_cast<double>(k);
    some[k] =
        rows[static_cast<Index>((place + std::fmod(place * kGolden, 1.0)) *
                                size_of(rows) / size_of(some))];
  }
  return some;
}

void write_by_column(const Simd& simd, const Fitted& curves, double missing,
                     double* out, Threads& threads) {
  constexpr Index kRows = 248;  // at once: each column then gets a long run
  const Index count = curves.count();
  request_large_pages(out, count * curves.points() * sizeof(double));
  for_each_tile(count, kRows, threads, [&](Index first, Index end) {
    const Curves tile = curves.of_rows(simd, row_range(first, end));
    for (Index j = 0; j < tile.points(); ++j) {
      for (Index k = 0; k < tile.count(); ++k)
        out[j * count + first + k] =
            std::isnan(tile[k][j]) ? missing : tile[k][j];
    }
  });
}

}  // namespace condmedian
