// Fits many rows in few passes. Each sums their quadratic, from which alone the
// penalties are chosen and Newton's step is taken.
#ifndef CONDMEDIAN_CORE_SPLINE_PASSES_H_
#define CONDMEDIAN_CORE_SPLINE_PASSES_H_

#include "core/spline/penalties.h"

namespace condmedian {

// About how much of its square a Newton step leaves for the next.
constexpr double kNewtonLeft = 0.02;

// What becomes of a spline's penalties.
enum class Choice { kKeep, kRefine, kAfresh };

// A move of the coefficients, as some rows see it.
struct Move {
  double squares;  // about twice what it lowers their loss by
  // Whether their quadratic may not hold at its end: for the rows on average,
  // and for those or the rows of any one level.
  bool all_far;
  bool far;
};

// That from the origin of some rows' `sums` to a spline.
Move move_of(const Simd& simd, const Quadratic& sums, const Basis& offered,
             const Spline& spline);

// Newton's step on `all` the rows from their origin, or Weiszfeld's if that
// moves the `latest` far. Both are in the `offered` features.
Move step_on(const Simd& simd, Threads& threads, const Quadratic& all,
             const Quadratic& latest, const Basis& offered, Choice choice,
             Spline& spline);

// Rows that are gone.
struct Earlier {
  // Rows may come sorted by their curves, and then the fit so far is no guide
  // to the last. A pilot is a sample of them all, so a spline that strays from
  // its fit by much more than its error is drawn back. Returns whether it was.
  bool hold_back(const Simd& simd, const Basis& offered, Spline& spline) const;

  Quadratic all;
  Quadratic pilot;  // those among them, about its own fit
};

// Fits a spline to the rows and to any `earlier` ones, starting from its own
// coefficients, and returns the rows' quadratic. It has `converged` if another
// pass would change it by a small part of its standard error, or gain less than
// the tolerance. With `scale_weights` there are no earlier rows: it then
// chooses the penalties, and measures the flats and the typical distance.
Quadratic take_rows(const SplineRows& rows, const Basis& offered,
                    const Loss& loss, Earlier earlier,
                    const Vector* scale_weights, Stopping stopping,
                    Spline& spline);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_SPLINE_PASSES_H_
