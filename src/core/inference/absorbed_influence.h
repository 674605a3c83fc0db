// What a spline's absorbed terms change in the rows' influences.
//
// With them the spline is in effect generalized least squares. A row's weight
// in a curve is then that of its features less their absorbed fit, and its
// error is its absorbed curve plus its own linearized residual.
#ifndef CONDMEDIAN_CORE_INFERENCE_ABSORBED_INFLUENCE_H_
#define CONDMEDIAN_CORE_INFERENCE_ABSORBED_INFLUENCE_H_

#include "core/spline/absorbed.h"

namespace condmedian {

// Takes their absorbed curves from the rows' `residuals`, at which the terms
// have been settled, and returns those curves as errors. The clusters' own
// terms are errors only if the clusters are a `sample`.
Curves split_errors(const SplineRows& rows, const Absorbed& absorbed,
                    double typical, bool sample, Curves& residuals);

// `reach` has the common features' part of each row's weight in each of the
// `contrasts`, a row for each of those. Adds the absorbed terms' part. Returns
// the share of each one's variance that is the rows' own noise, under the
// model. `own` is that of Absorbed::reduce().
Vector absorb_reach(const Absorbed& absorbed, const Contrasts& contrasts,
                    const Row& own, Matrix& reach);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_INFERENCE_ABSORBED_INFLUENCE_H_
