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

// Satterthwaite's degrees of freedom match the variance of a sum of squares,
// but a t quantile depends on its lower tail, which is thinner than that
// implies if a few terms are large. This is the factor that matches its Laplace
// transform instead, at about the square of a 95% quantile.
double tail_correction(const Vector& variances);

// `gradients` has each row's unit residual. Where each row is alone the sums
// take its place, and leave it empty: a copy would double an interval's memory.
Scores group_scores(const Simd& simd, const Design& design, Curves& gradients,
                    const Groups& groups);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_INFERENCE_SCORES_H_
