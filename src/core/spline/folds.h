// Fits a spline again without some of its rows.
#ifndef CONDMEDIAN_CORE_SPLINE_FOLDS_H_
#define CONDMEDIAN_CORE_SPLINE_FOLDS_H_

#include <vector>

#include "core/spline/passes.h"

namespace condmedian {

// For each row of `lacked`, the coefficients at a spline's penalties without
// the rows that are in any of those folds; NaN if no row is left. Those of the
// clusters' own terms follow, if they are `shown`. With `many` rows, one pass
// serves all the folds if it can.
std::vector<Matrix> without_folds(const SplineRows& rows, Spline spline,
                                  const Loss& loss, Stopping stopping,
                                  const Matrix& lacked, bool many, bool shown);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_SPLINE_FOLDS_H_
