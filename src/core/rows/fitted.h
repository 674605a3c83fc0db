// A fitted curve for each of many rows, made only when it is read.
#ifndef CONDMEDIAN_CORE_ROWS_FITTED_H_
#define CONDMEDIAN_CORE_ROWS_FITTED_H_

#include <algorithm>
#include <vector>

#include "core/base/simd.h"
#include "core/base/threads.h"
#include "core/base/types.h"

namespace condmedian {

class Fitted {
 public:
  virtual ~Fitted() = default;
  virtual Index count() const = 0;
  virtual Index points() const = 0;
  virtual Curves of_rows(const Simd& simd,
                         const std::vector<Index>& rows) const = 0;
};

// The numbers from `first` up to, but not including, `end`.
std::vector<Index> row_range(Index first, Index end);

// A systematic sample of at `most` so many rows: one from each of equal strata.
std::vector<Index> evenly(const std::vector<Index>& rows, Index most);

// Calls visit(first, end) for each tile of `rows` places among `count`, in
// parallel.
template <class Visit>
void for_each_tile(Index count, Index rows, Threads& threads,
                   const Visit& visit) {
  threads.for_each((count + rows - 1) / rows, [&](Index tile) {
    visit(tile * rows, std::min((tile + 1) * rows, count));
  });
}

// Writes all the curves to `out`, by column, with `missing` for NaN.
void write_by_column(const Simd& simd, const Fitted& curves, double missing,
                     double* out, Threads& threads);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_ROWS_FITTED_H_
