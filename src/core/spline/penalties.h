// Chooses each term's penalty by the Fellner-Schall iteration (Wood and
// Fasiolo, 2017), pooled over the points of the curve. Terms that fade are left
// out.
#ifndef CONDMEDIAN_CORE_SPLINE_PENALTIES_H_
#define CONDMEDIAN_CORE_SPLINE_PENALTIES_H_

#include "core/spline/quadratic.h"
#include "core/spline/steps.h"

namespace condmedian {

constexpr Index kPenaltyRounds = 40;

// Gives a spline all the `offered` terms, with loose penalties.
void offer(const Basis& offered, Spline& spline);

// From the rows, in at most so many `rounds`. The coefficients end only near
// their optimum.
void choose_penalties(const SplineRows& rows, const Loss& loss,
                      const Vector& scale_weights, double share, Index rounds,
                      Spline& spline);

// From a quadratic in the spline's features.
void choose_penalties(const Simd& simd, Threads& threads, Quadratic sums,
                      Spline& spline);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_SPLINE_PENALTIES_H_
