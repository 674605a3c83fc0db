// The leading eigenvectors of the median covariation: the geometric median of
// the matrices r r' of residuals (Cardot and Godichon-Baggioni, 2017).
#ifndef CONDMEDIAN_CORE_INFERENCE_COMPONENTS_H_
#define CONDMEDIAN_CORE_INFERENCE_COMPONENTS_H_

#include "core/solver/sample.h"

namespace condmedian {

struct Components {
  Row centre;
  Matrix directions;  // of length 1, a row for each; more than were asked for
  Row deviations;     // robust standard deviations along them
  double rest = 0;    // and the same in all other directions together
};

// Of whole curves, about their static fit. The first `rank` directions are
// accurate. There are none if all curves are equal.
Components components(Sample sample, const Space& space, Index rank,
                      Threads& threads);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_INFERENCE_COMPONENTS_H_
