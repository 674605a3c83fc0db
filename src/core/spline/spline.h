// Fits a spline to rows in memory, and measures its terms.
#ifndef CONDMEDIAN_CORE_SPLINE_SPLINE_H_
#define CONDMEDIAN_CORE_SPLINE_SPLINE_H_

#include <optional>
#include <vector>

#include "core/spline/passes.h"

namespace condmedian {

struct Effort {
  Stopping stopping;
  // Whether the tolerance must be met even by a fit in passes.
  bool strict = false;
  Index rounds = kPenaltyRounds;  // to choose penalties in
};

// `scale_weights` has each row's weight in the median distance. The intercept
// is NaN at points that no row observes. From a `pilot`, which has the
// `offered` terms and no absorbed ones, the fit is in passes.
Spline fit_spline(const SplineRows& rows, const Basis& offered,
                  Absorbed absorbed, const Loss& loss,
                  const Vector& scale_weights, const Effort& effort,
                  std::optional<Spline> pilot = {});

// For each row of `targets`, how many rows its curve is in effect the mean of.
Row effective_rows(const Simd& simd, const Spline& spline, const Basis& targets,
                   const Membership& membership);

// For each term, the trace of its Gram matrix with the absorbed terms over that
// without them.
Row information_left(const SplineRows& rows, const Loss& loss, Spline spline);

Row term_df(const SplineRows& rows, const Loss& loss, Spline spline);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_SPLINE_SPLINE_H_
