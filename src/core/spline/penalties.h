// Chooses each term's penalty by the Fellner-Schall iteration (Wood and
// Fasiolo, 2017), pooled over the points of the curve.
#ifndef CONDMEDIAN_CORE_SPLINE_PENALTIES_H_
#define CONDMEDIAN_CORE_SPLINE_PENALTIES_H_

#include "core/spline/spline.h"

namespace condmedian {

// The median of the distances that are not zero; NaN if there are none. A fit
// can pass through a row for each degree of freedom, so where that `fitted`
// share of the rows nears a half, a higher quantile is taken.
double typical_distance(const Vector& distances, const Vector& scale_weights,
                        double fitted = 0);

// Starts from a `flat` spline. Terms that fade are left out, and the
// coefficients are only near their optimum.
Spline choose_penalties(const SplineRows& rows, const Basis& basis,
                        Absorbed absorbed, const Spline& flat, const Loss& loss,
                        const Vector& scale_weights, double share);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_SPLINE_PENALTIES_H_
