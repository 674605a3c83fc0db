// Alternates Weiszfeld's reweighting within a subspace with power steps of that
// subspace, so that no points-by-points matrix is formed.
#include "core/inference/components.h"

#include <algorithm>
#include <cmath>

#include "core/base/quantile.h"
#include "core/base/spectrum.h"
#include "core/estimate/sketch.h"

namespace condmedian {
namespace {

// Overwrites each curve with its unit residual, and returns their lengths.
Vector to_directions(Sample& sample, const Space& space, const Curves& fit) {
  Residual residual(space);
  Vector lengths(sample.weights.size());
  for (Index i = 0; i < lengths.size(); ++i) {
    residual.compute(sample.curves[i], fit, sample.features.row(i).data());
    lengths[i] = residual.length();
    sample.curves.view().row(i) =
        Eigen::Map<const Row>(residual.values(), space.points()) *
        (lengths[i] > 0 ? 1 / lengths[i] : 0);
  }
  return lengths;
}

Curves scaled_rows(Curves curves, const Vector& factors) {
  curves.view().array().colwise() *= factors.array();
  return curves;
}

// The median is the sum over rows of load * u u', for unit residuals u. With r
// = length * u, |r r' - V|^2 = length^4 - 2 length^2 u'Vu + |V|^2, and the
// subspace holds almost all of V. `along` has the u in the subspace's
// coordinates, as has the V that is returned.
Curves reweight(const Simd& simd, const Curves& along, const Vector& squares,
                const Vector& weights, Vector& loads) {
  constexpr int kSteps = 4;
  constexpr double kNearest = 1e-12;  // a squared distance, in typical ones
  Curves median;
  for (int step = 0;; ++step) {
    median = product(simd, transposed(along), scaled_rows(along, loads));
    if (step == kSteps) return median;
    const Vector overlaps = product(simd, plain(along), median)
                                .view()
                                .cwiseProduct(along.view())
                                .rowwise()
                                .sum();
    const Vector pulls =
        weights.array() * (squares.array() * (squares - 2 * overlaps).array() +
                           median.view().squaredNorm())
                              .max(kNearest)
                              .rsqrt();
    loads = pulls.cwiseProduct(squares) / pulls.sum();
  }
}

// The root mean square of the values within three robust deviations of zero. It
// is as efficient as the plain one at the normal law, for which it is right.
double deviation(const Vector& sizes, const Vector& weights) {
  constexpr double kFar = 3 / 0.6745;  // medians
  constexpr double kKept = 0.9733;     // of a normal variance, within that
  const double limit = kFar * weighted_quantile(sizes, weights, 0.5).value;
  const Vector near = (sizes.array() <= limit).select(weights, 0);
  return std::sqrt(near.dot(sizes.cwiseMin(limit).cwiseAbs2()) / near.sum() /
                   kKept);
}

double centred_deviation(const Vector& scores, const Vector& weights) {
  return deviation(
      (scores.array() - weighted_quantile(scores, weights, 0.5).value).abs(),
      weights);
}

}  // namespace

Components components(Sample sample, const Space& space, Index rank,
                      Threads& threads) {
  constexpr Index kSpare = 13;  // directions: they speed up the first ones
  constexpr int kMostRounds = 40;
  constexpr double kSettled = 1e-8;  // the squared sine of a direction's turn
  constexpr double kLongest =
      1e60;  // typical lengths: its fourth power is in range
  const Simd& simd = *space.simd;
  const SampleFit fit = fit_sample(sample, space, Stopping(), Row(), &threads);
  Components result;
  result.centre = fit.coefficients.row(0);
  if (fit.spread == 0) return result;

  const Vector lengths =
      (to_directions(sample, space, Curves(fit.coefficients)) / fit.spread)
          .cwiseMin(kLongest);
  // Where most curves are the median, so is the median of their matrices. The
  // others then count alone.
  Vector weights =
      (lengths.array() > (fit.exact < 0.5 ? -1 : 0)).select(sample.weights, 0);
  weights /= weights.sum();
  const Vector squares = lengths.cwiseAbs2();
  const Curves& units = sample.curves;
  Vector loads = weights.array() * squares.array() / (1 + squares.array());
  Curves basis =
      space.points() <= rank + kSpare
          ? Curves(Matrix::Identity(space.points(), space.points()))
          : orthonormal(simd,
                        sketch(simd, scaled_rows(units, loads.cwiseSqrt()),
                               rank + kSpare));
  Curves along;
  Curves vectors(0, space.points());
  for (int round = 0;; ++round) {
    threads.check();
    along = inner_products(simd, units, basis);
    const Spectrum eigen =
        spectrum_of(reweight(simd, along, squares, weights, loads).view());
    const Curves turn(eigen.vectors.rowwise().reverse());
    along = product(simd, plain(along), turn);
    const Curves before = vectors;
    vectors = product(simd, transposed(turn), basis);
    const Index first = std::min({rank, before.count(), vectors.count()});
    const Vector kept = before.view()
                            .topRows(first)
                            .cwiseProduct(vectors.view().topRows(first))
                            .rowwise()
                            .sum();
    if (round == kMostRounds ||
        (first > 0 && kept.cwiseAbs2().minCoeff() > 1 - kSettled))
      break;
    if (basis.count() < space.points())
      basis = orthonormal(
          simd, product(simd, transposed(scaled_rows(along, loads)), units));
  }

  // A gross outlier has ordinary scores along some directions, and must not
  // count there either.
  constexpr double kGross = 6;  // typical lengths
  const Vector ordinary = (lengths.array() < kGross).select(weights, 0);
  result.directions = vectors.view();
  result.deviations.resize(vectors.count());
  for (Index k = 0; k < vectors.count(); ++k)
    result.deviations[k] =
        fit.spread *
        centred_deviation(along.view().col(k).cwiseProduct(lengths), ordinary);
  const Vector outside =
      (1 - along.view().rowwise().squaredNorm().array()).max(0).sqrt() *
      lengths.array();
  result.rest = fit.spread * deviation(outside, ordinary);
  return result;
}

}  // namespace condmedian
