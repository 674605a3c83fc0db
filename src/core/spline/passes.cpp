// Repeats the pass until the step is short, which it seldom is not by the
// second.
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
             const Quadratic& latest, const Basis& offered, const Loss& loss,
             Choice choice, Spline& spline) {
  if (choice == Choice::kAfresh) offer(offered, spline);
  Quadratic kept = all.only(simd, offered.numbers(spline.terms));
  if (choice == Choice::kKeep) {
    kept.solve(simd, threads, spline);
  } else {
    choose_penalties(simd, threads, std::move(kept), loss, spline);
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

Quadratic take_rows(const SplineRows& rows, const Basis& offered,
                    const Loss& loss, Quadratic earlier, Choice choice,
                    const Vector* scale_weights, Stopping stopping,
                    Spline& spline) {
  constexpr Index kMostPasses = 10;
  const Simd& simd = *rows.space().simd;
  RunningGram gram;
  Move last{kInfinity, true, true};
  for (Index pass = 1;; ++pass) {
    Quadratic own =
        expand(rows, offered, loss,
               scale_weights && last.all_far ? nullptr : &earlier.flats,
               scale_weights, gram, spline);
    earlier.flats = own.flats;
    earlier.move_to(simd, own.origin);
    Quadratic all = own;
    all.add(earlier);
    const bool refine = choice == Choice::kAfresh && !last.all_far;
    const Move move = step_on(simd, rows.threads(), all, own, offered, loss,
                              refine ? Choice::kRefine : choice, spline);
    ++spline.rounds;
    const double left = last.far ? kNewtonLeft : move.squares / last.squares;
    const double noise = spline.df.sum() * dispersion_of(all, loss);
    spline.converged =
        !move.far &&
        left * move.squares <=
            std::max(kNewtonLeft * noise,
                     stopping.tolerance * spline.typical * own.weight);
    const bool stalled = !move.far && left > 0.5;
    if (spline.converged || stalled ||
        pass >= std::min(stopping.evaluations, kMostPasses))
      return own;
    last = move;
  }
}

}  // namespace condmedian
