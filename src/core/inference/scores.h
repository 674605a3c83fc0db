// Sums of rows' scores within groups that are independent of each other.
//
// Residuals are smaller than errors, because each group pulls the fit toward
// itself. The sums are corrected for that, and given degrees of freedom, as by
// Bell and McCaffrey (2002), under a correlation within groups that is
// estimated as by Imbens and Kolesar (2016).
#ifndef CONDMEDIAN_CORE_INFERENCE_SCORES_H_
#define CONDMEDIAN_CORE_INFERENCE_SCORES_H_

#include "core/base/simd.h"
#include "core/rows/design.h"

namespace condmedian {

struct Scores {
  std::vector<Groups::Key> keys;
  Curves sums;  // their outer products add up to the variance of the total
  double df = 0;
};

// `gradients` has each row's unit residual.
Scores group_scores(const Simd& simd, const Design& design,
                    const Curves& gradients, const Groups& groups);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_INFERENCE_SCORES_H_
