// Alternates Weiszfeld's step with one for the penalties.
#include "core/spline/penalties.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "core/base/quantile.h"

namespace condmedian {
namespace {

// Dependent rows make a term's coefficients noisier by Moulton's factor: one
// plus the correlation within groups times the excess of its features there.
// `excess` has a row for each kind of group, and the intercept comes first.
Row design_effects(const Matrix& excess, const Row& of_pulls) {
  Row effects = Row::Ones(excess.cols());
  for (Index g = 0; g < excess.rows(); ++g) {
    if (!(excess(g, 0) > 0)) continue;
    effects += std::clamp(of_pulls[g] / excess(g, 0), 0.0, 1.0) *
               excess.row(g).cwiseMax(0);
  }
  return effects;
}

// A far row has almost no weight in the degrees of freedom, but pulls as hard
// as any. Left at that, one in a sparse place would loosen the penalties until
// the fit reached it. Returns what such rows add, each alone, to the squares of
// each feature's coefficients. Many that agree add far more, and still count.
Row lone_squares(const SplineRows& rows, const Spline& spline,
                 const SplineStep& found) {
  constexpr double kFar = 2;  // typical distances
  const double far = kFar * spline.typical;
  constexpr Index kEnough = 120;
  const Vector& distances = found.equations.distances;
  std::vector<Index> all;
  for (const Index i : rows.order()) {
    if (distances[i] > far) all.push_back(i);
  }
  if (all.empty()) return Row::Zero(spline.basis.size());
  std::vector<Index> some(std::min(size_of(all), kEnough));
  for (Index k = 0; k < size_of(some); ++k)
    some[k] = all[k * size_of(all) / size_of(some)];
  const Vector squares = picked(rows.data().weights, some).array().square() *
                         (1 - far / picked(distances.data(), some).array()) *
                         size_of(all) / size_of(some);
  return found.inverse.times(spline.basis.all_features(some))
      .view()
      .cwiseAbs2()
      .lazyProduct(squares);
}

// The variance of a row's pull over its weight in Weiszfeld's step. Noise and
// degrees of freedom count 1.4 times, as is usual for splines,
// since too small a penalty costs more than too large a one.
double dispersion(const SplineRows& rows, const Spline& spline,
                  const Loss& loss) {
  constexpr double kCaution = 1.4;
  constexpr double kFewestRows = 0.01;  // left over: fewer raise every penalty
  const double total = rows.weight();
  return kCaution * spline.typical / std::max(loss.rounding, 1.0) * total /
         std::max(total - kCaution * spline.df.sum(), kFewestRows);
}

// Leaves out the terms that are not at these positions.
void keep_terms(const std::vector<Index>& kept, Spline& spline) {
  std::vector<Term> terms;
  std::vector<Index> numbers;
  TileFeatures features;
  for (const Index t : kept) {
    terms.push_back(spline.basis.terms()[t]);
    numbers.push_back(spline.terms[t]);
    for (Index k = spline.basis.start(t); k < spline.basis.start(t + 1); ++k)
      features.numbers.push_back(k);
  }
  spline.basis = {spline.basis.margins(), terms, spline.basis.rows()};
  spline.terms = numbers;
  spline.penalties = picked(spline.penalties.data(), kept);
  spline.df = picked(spline.df.data(), kept);
  spline.coefficients = features.pick(spline.coefficients);
}

// The plain iteration crawls, above all where a term fades. So a step on the
// logarithm of a penalty is doubled each time that it keeps its direction.
class Stride {
 public:
  double factor(double wanted) {
    constexpr double kLongest = 2;
    constexpr double kMostGain = 8;
    const double step = std::log(wanted);
    gain_ = step * last_ > 0 ? std::min(2 * gain_, kMostGain)
                             : std::max(gain_ / 4, 1.0);
    last_ = step;
    return std::exp(std::clamp(gain_ * step, -kLongest, kLongest));
  }

 private:
  double last_ = 0;
  double gain_ = 1;
};

}  // namespace

double typical_distance(const Vector& distances, const Vector& scale_weights,
                        double fitted) {
  return weighted_quantile((distances.array() > 0).select(distances, kMissing),
                           scale_weights, std::clamp(1.3 * fitted, 0.5, 0.9))
      .value;
}

Spline choose_penalties(const SplineRows& rows, const Basis& basis,
                        const Spline& flat, const Loss& loss,
                        const Vector& scale_weights) {
  constexpr double kFirstRows = 3;   // that a penalty weighs as, at the start
  constexpr double kFaded = 0.02;    // degrees of freedom
  constexpr double kSettled = 0.03;  // relative change in a round
  constexpr double kLeast = 1e-10;   // of the first typical distance: rounding
  constexpr Index kMostRounds = 40;

  const Index count = size_of(basis.terms());
  Matrix excess(rows.groupings().size(), count);
  for (Index g = 0; g < excess.rows(); ++g)
    excess.row(g) = rows.feature_excess(basis, rows.groupings()[g]);
  const Row at_first = excess.rows() == 0
                           ? Row()
                           : rows.equations(flat.basis, flat.coefficients,
                                            loss.rounding * flat.typical)
                                 .excess;
  Spline spline{basis,
                row_range(0, count),
                kFirstRows / flat.typical * design_effects(excess, at_first),
                Row::Zero(count),
                Curves(basis.size(), flat.coefficients.points()),
                flat.typical};
  spline.penalties[0] = 0;
  spline.coefficients.view().row(0) = flat.coefficients.view();
  std::vector<Stride> strides(count);

  while (true) {
    const SplineStep found(rows, spline, loss.rounding * spline.typical);
    spline.coefficients.view() += found.step;
    const Row df = spline.basis.by_term(
        1 - found.ridges.cwiseProduct(found.inverse.diagonal()).array());
    const double change =
        ((df - spline.df).array().abs() / (1 + df.array())).maxCoeff();
    spline.df = df;
    // The first distances are from the flat start, and say nothing of the
    // noise.
    if (++spline.rounds == 1) continue;
    const double before = spline.typical;
    spline.typical =
        std::fmax(typical_distance(found.equations.distances, scale_weights,
                                   df.sum() / rows.weight()),
                  kLeast * flat.typical);
    const bool settled =
        change < kSettled && std::abs(spline.typical / before - 1) < kSettled;
    if ((settled && spline.rounds > 2) || spline.rounds == kMostRounds)
      return spline;

    const Row noise = dispersion(rows, spline, loss) *
                      design_effects(excess, found.equations.excess);
    const Row sizes =
        spline.basis
            .by_term(
                spline.coefficients.view().rowwise().squaredNorm().transpose() -
                lone_squares(rows, spline, found))
            .cwiseMax(0);
    std::vector<Index> kept{0};
    for (Index t = 1; t < df.size(); ++t) {
      const Index term = spline.terms[t];
      const double wanted =
          noise[term] * df[t] / sizes[t] / spline.penalties[t];
      if (!(df[t] > 0) || (df[t] < kFaded && !(wanted < 1))) continue;
      spline.penalties[t] *= strides[term].factor(wanted);
      kept.push_back(t);
    }
    keep_terms(kept, spline);
  }
}

}  // namespace condmedian
