// Repeats the pass until the step is short, as the second one mostly is.
#include "core/spline/passes.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/product.h"

namespace condmedian {
namespace {

bool is_of_groups(const Basis& basis, const Term& term) {
  return std::all_of(term.margins.begin(), term.margins.end(), [&](Index m) {
    return m < 0 || basis.margins()[m].kind == Margin::Kind::kGroup;
  });
}

// What Move::squares is expected to be between a fit to some rows and the
// truth.
double error_of(const Quadratic& sums, const Spline& spline) {
  return spline.df.sum() * sums.noise / sums.bend * *sums.gram[0] / sums.bend;
}

}  // namespace

Move move_of(const Simd& simd, const Quadratic& sums, const Basis& offered,
             const Spline& spline) {
  constexpr double kFar = 0.5;  // typical distances
  const Matrix step =
      (spline.among(offered).view() - sums.origin.view()) / spline.typical;
  const Curves pushed = product(simd, plain(sums.gram), Curves(step));
  const double squares = pushed.view().cwiseProduct(step).sum();
  const bool all_far = !(squares <= kFar * kFar * *sums.gram[0]);
  bool far = all_far;
  for (Index t = 0; t < size_of(offered.terms()); ++t) {
    if (!is_of_groups(offered, offered.terms()[t])) continue;
    for (const Index k : offered.numbers({t}))
      far = far || pushed.view().row(k).norm() > kFar * sums.gram[k][k];
  }
  return {squares * spline.typical * spline.typical, all_far, far};
}

// From afar, residuals point the same way, and Newton's step overshoots.
Move step_on(const Simd& simd, Threads& threads, const Quadratic& all,
             const Quadratic& latest, const Basis& offered, Choice choice,
             Spline& spline) {
  if (choice == Choice::kAfresh) offer(offered, spline);
  Quadratic kept = all.only(simd, offered.numbers(spline.terms));
  if (choice == Choice::kKeep) {
    kept.solve(simd, threads, spline);
  } else {
    choose_penalties(simd, threads, std::move(kept), spline);
  }
  const Move move = move_of(simd, latest, offered, spline);
  if (move.far) {
    Quadratic round = all;
    round.flats = Curves(0, all.origin.points());
    round.only(simd, offered.numbers(spline.terms))
        .solve(simd, threads, spline);
  }
  return move;
}

bool Earlier::hold_back(const Simd& simd, const Basis& offered,
                        Spline& spline) const {
  constexpr double kMostErrors = 3;  // squared
  if (pilot.weight == 0) return false;
  const double share = kMostErrors * error_of(pilot, spline) /
                       move_of(simd, pilot, offered, spline).squares;
  if (share >= 1) return false;
  spline.coefficients.view() =
      pilot.origin.view() +
      share * (spline.coefficients.view() - pilot.origin.view());
  return true;
}

Quadratic take_rows(const SplineRows& rows, const Basis& offered,
                    const Loss& loss, Earlier earlier,
                    const Vector* scale_weights, Stopping stopping,
                    Spline& spline) {
  constexpr Index kMostPasses = 10;
  const Simd& simd = *rows.space().simd;
  RunningGram gram;
  Move last{kInfinity, true, true};
  for (Index pass = 1;; ++pass) {
    const bool afresh = scale_weights && last.all_far;
    Quadratic own =
        expand(rows, offered, loss, afresh ? nullptr : &earlier.all.flats,
               scale_weights, gram, spline);
    earlier.all.flats = own.flats;
    earlier.all.move_to(simd, own.origin);
    Quadratic all = own;
    all.add(earlier.all);
    const Choice again = scale_weights ? Choice::kRefine : Choice::kKeep;
    const Move move = step_on(simd, rows.threads(), all, own, offered,
                              afresh ? Choice::kAfresh : again, spline);
    if (earlier.hold_back(simd, offered, spline)) return own;
    ++spline.rounds;
    const double left = last.far ? kNewtonLeft : move.squares / last.squares;
    spline.converged =
        !move.far &&
        left * move.squares <=
            std::max(kNewtonLeft * error_of(all, spline),
                     stopping.tolerance * spline.typical * own.weight);
    const bool stalled = !move.far && left > 0.5;
    if (spline.converged || stalled ||
        pass >= std::min(stopping.evaluations, kMostPasses))
      return own;
    last = move;
  }
}

}  // namespace condmedian
