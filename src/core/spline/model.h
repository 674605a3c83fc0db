// A spline model of curves under the geometric median's loss.
//
// It minimizes the sum over rows of weight * distance, plus the sum over terms
// of penalty * |coefficients|^2 / 2. Without a scatter to fill its gaps, a row
// counts by the share of its points that it observes. Terms for clusters and
// time are in absorbed.h.
#ifndef CONDMEDIAN_CORE_SPLINE_MODEL_H_
#define CONDMEDIAN_CORE_SPLINE_MODEL_H_

#include <algorithm>
#include <optional>
#include <vector>

#include "core/spline/absorbed.h"

namespace condmedian {

struct Spline {
  // A curve for each of the `offered` features, with zeros for those it lacks.
  Curves among(const Basis& offered) const {
    Curves all(offered.size(), coefficients.points());
    Index from = 0;
    for (const Index k : offered.numbers(terms))
      std::copy_n(coefficients[from++], all.stride(), all[k]);
    return all;
  }

  // The common coefficients, and after them the clusters' own if those are
  // `shown`.
  Matrix stacked(bool shown) const {
    const Index own = shown ? absorbed.coefficients.count() : 0;
    Matrix all(coefficients.count() + own, coefficients.points());
    all.topRows(coefficients.count()) = coefficients.view();
    if (own > 0) all.bottomRows(own) = absorbed.coefficients.view();
    return all;
  }

  Basis basis;
  std::vector<Index> terms;  // their numbers among those first offered
  Row penalties;             // of each term; 0 for the intercept
  Row df;
  Curves coefficients;
  double typical = 0;  // distance of a row from its curve
  Absorbed absorbed{};
  Row absorbed_df{};
  Index rounds = 0;
  bool converged = true;

  // The equations under which the penalties were chosen, and how many rows make
  // one unit of weight in those.
  std::optional<Inverse> inverse{};
  double unit_rows = 0;
  mutable RunningGram gram{};
};

// Noise and degrees of freedom count so many times, as is usual for splines,
// since too small a penalty costs more than too large a one.
constexpr double kCaution = 1.4;

// A far row has almost no weight in the degrees of freedom, but pulls as hard
// as any. This is the share of its pull's square that those leave out.
inline double far_share(double distance, double typical) {
  constexpr double kFar = 2;  // typical distances
  return distance > kFar * typical ? 1 - kFar * typical / distance : 0;
}

struct Loss {
  // Penalties are chosen with distances under this many typical ones rounded
  // off, as in Huber's loss.
  double rounding;
  // Whether the coefficients then minimize the loss without that.
  bool exact;

  // The variance of a row's pull over its weight in Weiszfeld's step, with
  // caution.
  double dispersion(double typical) const {
    return kCaution * typical / std::max(rounding, 1.0);
  }
  double last_rounding() const {
    constexpr double kExact = 1e-7;  // as in the static solver
    return exact ? kExact : rounding;
  }
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_SPLINE_MODEL_H_
