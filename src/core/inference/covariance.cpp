// Puts the sandwich together, from influences or from running sums.
#include "core/inference/covariance.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "core/base/product.h"
#include "core/inference/hessian.h"
#include "core/recursion/recursion.h"

namespace condmedian {
namespace {

// With both kinds of group, the variance is the sum of the two less that of
// their intersections (Cameron, Gelbach and Miller, 2011), and no less than
// the smaller. The correlations are those of the sum, which keeps them valid.
Scores combine(const Scores& a, const Scores& b, const Scores& both) {
  const auto variance = [](const Scores& scores) -> Row {
    return scores.sums.view().colwise().squaredNorm();
  };
  const Row first = variance(a);
  const Row second = variance(b);
  const Row total =
      (first + second - variance(both)).cwiseMax(first.cwiseMin(second));
  Scores result{{}, Curves(a.sums.count() + b.sums.count(), total.size()), 0};
  result.sums.view() << a.sums.view(), b.sums.view();
  result.sums.view().array().rowwise() *=
      (total.array() > 0)
          .select((total.array() / (first + second).array()).sqrt(), 0);
  result.df =
      std::fmax(std::min(a.df, b.df),
                std::pow(total.sum(), 2) / (std::pow(first.sum(), 2) / a.df +
                                            std::pow(second.sum(), 2) / b.df));
  return result;
}

// R such that R'R is this matrix, which may be singular.
Curves square_root(const Matrix& matrix) {
  constexpr double kRidge = 1e-10;  // of each variance: well above rounding
  const Row sizes = matrix.diagonal().cwiseSqrt();
  const Row shrink = (sizes.array() > 0).select(sizes.array().inverse(), 0);
  Eigen::MatrixXd correlations =
      shrink.asDiagonal() * matrix * shrink.asDiagonal();
  correlations.diagonal().array() += kRidge;
  return Curves(Matrix(correlations.llt().matrixU()) * sizes.asDiagonal());
}

}  // namespace

Covariance covariance_of(Influences influences) {
  if (influences.obstacle != Obstacle::kNone) return {influences.obstacle};
  std::vector<Scores>& parts = influences.groupings;
  Scores total = parts.size() == 1 ? std::move(parts[0])
                                   : combine(parts[0], parts[1], parts[2]);
  if (const Curves& doubts = influences.doubts; doubts.count() > 0) {
    Curves both = Curves::to_be_filled(total.sums.count() + doubts.count(),
                                       doubts.points());
    both.view() << total.sums.view(), doubts.view() / influences.unit;
    total.sums = std::move(both);
  }
  return {Obstacle::kNone, std::move(influences.centre), std::move(total.sums),
          influences.unit, total.df};
}

Covariance running_covariance(const State& state, const Space& space,
                              Threads& threads) {
  // The sums allow no smoothing of the Hessian, which then takes this many
  // effective rows, no mass point and more than one direction.
  constexpr double kFewestRows = 10 - 1e-9;
  const ErrorSums& sums = state.error_sums;
  const MassPoint& point = sums.mass_point;
  if (point.copies > 1 && point.pull.norm() <= point.weight)
    return {Obstacle::kNeedsRows};
  // Rows too light for a step, and some of the first, are not in the sums.
  const double counted = sums.weight / state.totals.weight;
  if (!state.started() || !(counted * state.totals.effective() >= kFewestRows))
    return {Obstacle::kNeedsRows};
  if (sums.clustered() && !enough_groups(sums.influences))
    return {Obstacle::kFewClusters};

  const Row centre = state.average.view().row(0);
  const Row known = (sums.curvature.array() > 0)
                        .select(estimate(state, Data(), space, {})
                                    .known(state.totals, space.points()),
                                0);
  const double largest = sums.curvature.maxCoeff();
  const double unit = sums.weight / largest;
  const Curves bending(sums.bending.view() / largest);
  const auto times = [&](const Curves& curves) {
    return product(*space.simd, plain(curves), bending);
  };
  const auto between = [&](const Curves& curves) {
    return inner_products(*space.simd, times(curves), curves);
  };
  const InverseHessian inverse(
      *space.simd, sums.curvature.cwiseProduct(known) / largest,
      {times, between, space.points()}, bending, bending.view().diagonal());
  if (inverse.singular()) return {Obstacle::kNeedsRows};

  threads.check();
  Curves root = sums.clustered()
                    ? Curves(sums.scores.view() / sums.weight)
                    : square_root(counted * (sums.scores.view() / sums.weight /
                                             sums.weight));
  inverse.apply(root);
  double df = state.totals.effective();
  if (sums.clustered()) {
    const Vector shares = sums.influences / sums.influences.sum();
    root.view() += (sums.centres.view() -
                    sums.influences.transpose().lazyProduct(centre)) /
                   sums.weight / unit;
    // What is left in their total is the recursion's lag, which all buckets
    // share.
    const Row lag = root.view().colwise().sum();
    root.view() -= shares.lazyProduct(lag);
    root.view().array().colwise() *= (1 - shares.array().min(0.5)).rsqrt();
    df = std::max(effective(shares.cwiseAbs2()) - 1, 1.0);
  }
  return {Obstacle::kNone, (known.array() > 0).select(centre, kMissing),
          std::move(root), unit, df};
}

}  // namespace condmedian
