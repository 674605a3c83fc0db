// Widens a window until no one row or cluster decides its fit.
#ifndef CONDMEDIAN_CORE_ROWS_WIDENING_H_
#define CONDMEDIAN_CORE_ROWS_WIDENING_H_

#include <vector>

#include "core/base/threads.h"
#include "core/rows/neighbours.h"
#include "core/rows/totals.h"

namespace condmedian {

struct Widening {
  double factor = 1;  // of every bandwidth
  // Whether to do without slopes, which one row would decide at any bandwidth.
  bool flat = false;
};

// The least widening that leaves no row or cluster more leverage than `most`;
// where none can, the least that comes close to the best. `earlier` has what a
// continued fit has taken in each window, or is empty.
std::vector<Widening> widen(const Neighbours& neighbours,
                            const std::vector<Window>& windows,
                            const std::vector<Totals>& earlier, double most,
                            Threads& threads);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_ROWS_WIDENING_H_
