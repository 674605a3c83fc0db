// The typical size of something, near each target.
#ifndef CONDMEDIAN_CORE_ESTIMATE_SCALE_H_
#define CONDMEDIAN_CORE_ESTIMATE_SCALE_H_

#include <vector>

#include "core/base/threads.h"
#include "core/rows/neighbours.h"

namespace condmedian {

// The weighted median in each window of `values`, of which there is one for
// each row. It is NaN for a window in which they all are.
Row local_medians(const Neighbours& neighbours,
                  const std::vector<Window>& windows, const Row& values,
                  Threads& threads);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_ESTIMATE_SCALE_H_
