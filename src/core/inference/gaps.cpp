// In units of the noise, the scatter is V = I + B B', and P = I - C V^-1 for
// the covariance C of a row's gaps given its readings. So the inverse of the
// mean of P is V (V - mean C)^-1. That difference is S + B B', for the shares S
// that observe each point, less what lost() multiplies by.
#include "core/inference/gaps.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/product.h"
#include "core/base/spectrum.h"

namespace condmedian {
namespace {

Row weighted_mean(const Simd& simd, const Curves& curves, const Row& weights) {
  return product(simd, plain(Curves(weights / weights.sum())), curves).view();
}

// Shares that stand for the weights, in a sample of the rows. Of those that are
// too small for it, every so many take the others' too.
Row thinned(const Row& weights) {
  constexpr double kRows = 2000;
  Row shares = weights / weights.sum();
  if (static_cast<double>(shares.size()) <= kRows) return shares;
  double waiting = 0;
  for (Index i = 0; i < shares.size(); ++i) {
    double& share = shares[i];
    if (share * kRows >= 1) continue;
    waiting += std::exchange(share, 0);
    if (waiting * kRows >= 1) share = std::exchange(waiting, 0);
  }
  return shares / shares.sum();
}

// Doubtful loadings shrink the factors, as smaller ones would.
Scatter without_doubts(const Scatter& scatter, const Row& shares) {
  const Row doubts = shares.lazyProduct(scatter.doubts.view());
  return {*scatter.simd, scatter.noise,
          scatter.loadings.view() *
              (1 + doubts.array()).rsqrt().matrix().asDiagonal(),
          0 * scatter.doubts.view()};
}

Curves times_points(Curves curves, const Row& factors) {
  curves.view().array().rowwise() *= factors.array();
  return curves;
}

}  // namespace

Unfilling::Unfilling(const Scatter& scatter, const Curves& seen,
                     const Row& weights, Threads& threads)
    : scatter_(scatter) {
  constexpr double kLeastShare = 1e-9;  // less is rounding
  const Simd& simd = *scatter.simd;
  const Row sample = thinned(weights);
  const Row shares = weighted_mean(simd, seen, sample);
  scatter_ = without_doubts(scatter, shares);
  roots_ = (shares.array() > kLeastShare).select(shares.array().rsqrt(), 0);

  Conditional row(scatter_);
  Curves marked(1, seen.points());
  Row variances = Row::Zero(seen.points());
  for (Index i = 0; i < sample.size(); ++i) {
    if (sample[i] == 0 || seen.view().row(i).minCoeff() > 0) continue;
    threads.check();
    marked.view() = (seen.view().row(i).array() > 0)
                        .select(0, Row::Constant(seen.points(), kMissing));
    row.look(marked[0]);
    Pattern& pattern =
        patterns_.emplace_back(Pattern{row.gaps(), row.covariance()});
    pattern.covariance.view() *= sample[i];
    const Vector& spans =
        row.leverages(picked(scatter_.loadings, pattern.gaps), row.gap_count());
    for (Index k = 0; k < row.gap_count(); ++k)
      variances[pattern.gaps[k]] += sample[i] * spans[k];
  }
  if (patterns_.empty()) return;

  const Curves u(scatter_.loadings.view().transpose() * roots_.asDiagonal());
  const Spectrum eigen = spectrum_of(inner_products(simd, u, u).view());
  vectors_ = product(simd, plain(Curves(eigen.vectors.transpose())), u);
  // The vectors' squared lengths are the eigenvalues.
  const Eigen::ArrayXd lengths = (1 + eigen.values.array().max(0)).sqrt();
  gains_ = -(lengths * (1 + lengths)).inverse();

  const auto bend = [&](const Curves& curves) {
    threads.check();
    return whitened(
        times_points(lost(times_points(whitened(curves), roots_)), roots_));
  };
  const auto between = [&](const Curves& curves) {
    return inner_products(simd, bend(curves), curves);
  };
  const Curves taken = times_points(vectors_, roots_);
  const double trace =
      variances.dot(roots_.cwiseAbs2()) -
      (inner_products(simd, lost(taken), taken).view().diagonal().array() /
       lengths.square())
          .sum();
  const Index points = seen.points();
  // Any curves will do to start from, if they follow no pattern of the data.
  const Curves start(
      Matrix::NullaryExpr(InverseHessian::kRank, points, [](Index k, Index j) {
        return std::sin(kGolden *
                        static_cast<double>((k + 1) * (j + 1) * (j + k + 1)));
      }));
  inverse_.emplace(simd, Row::Ones(points),
                   InverseHessian::Bending{bend, between,
                                           size_of(patterns_) * scatter.rank()},
                   points > start.count() ? bend(start) : start,
                   Row::Constant(points, trace / static_cast<double>(points)));
}

Curves Unfilling::lost(const Curves& curves) const {
  const Simd& simd = *scatter_.simd;
  const Curves by_point(curves.view().transpose());
  Curves total(by_point.count(), by_point.points());
  for (const Pattern& pattern : patterns_) {
    const Curves loadings = picked(scatter_.loadings, pattern.gaps);
    const Curves factors =
        product(simd, transposed(loadings), picked(by_point, pattern.gaps));
    const Curves own =
        product(simd, plain(loadings),
                product(simd, plain(pattern.covariance), factors));
    for (Index k = 0; k < own.count(); ++k)
      simd.add(total[pattern.gaps[k]], own[k], 1, total.stride());
  }
  return Curves(total.view().transpose());
}

Curves Unfilling::whitened(Curves curves) const {
  const Simd& simd = *scatter_.simd;
  const Curves along =
      times_points(inner_products(simd, curves, vectors_), gains_);
  add_product(simd, plain(along), vectors_, curves);
  return curves;
}

Curves Unfilling::times(Curves curves) const {
  if (!inverse_) return curves;
  const Simd& simd = *scatter_.simd;
  curves = whitened(
      times_points(std::move(curves), roots_.cwiseQuotient(scatter_.noise)));
  inverse_->apply(curves);
  curves = times_points(whitened(std::move(curves)), roots_);
  add_product(simd, plain(product(simd, plain(curves), scatter_.loadings)),
              scatter_.factors, curves);
  return times_points(std::move(curves), scatter_.noise);
}

Gaps::Gaps(const Space& space, const Curves& curves,
           const std::vector<Groups>& groupings)
    : scatter_(space.scatter.get()),
      groupings_(groupings),
      seen_(Curves::to_be_filled(curves.count(), curves.points())) {
  seen_.view() = (!curves.view().array().isNaN()).cast<double>();
  for (const Groups& groups : groupings) {
    Curves& own = by_group_.emplace_back(groups.alone() ? 0 : groups.count(),
                                         curves.points());
    for (Index g = 0; g < own.count(); ++g) {
      for (const Index* i = groups.begin(g); i != groups.end(g); ++i)
        space.simd->add(own[g], seen_[*i], 1, own.stride());
    }
    own.clamp(1);
  }
}

// Student's t and the residuals' shrinkage widen an interval from n groups by
// about n / (n - 2).
Row Gaps::widening(const Row& weights) const {
  const Simd& simd = *scatter_->simd;
  // Rows that together count for less than half of one leave a point unseen.
  Row factors = (weighted_mean(simd, seen_, thinned(weights)).array() *
                     effective(weights) >
                 0.5)
                    .cast<double>();
  for (Index k = 0; k < size_of(groupings_); ++k) {
    const Row totals = groupings_[k].totals(weights.cwiseSqrt());
    const Curves& seen = groupings_[k].alone() ? seen_ : by_group_[k];
    const double all = effective(totals);
    const Eigen::ArrayXd counts =
        all * weighted_mean(simd, seen, totals).array().square() /
        weighted_mean(simd, seen, totals.cwiseAbs2()).array();
    // A whole target's groups may be fewer still, which is judged elsewhere.
    const double least = std::min(kFewestEffectiveGroups, 0.9 * all);
    const double lost = least * 2 / kFewestEffectiveGroups;
    factors = factors.cwiseMin(Row(
        (counts >= least).select((1 - lost / counts) / (1 - lost / all), 0)));
  }
  return (factors.array() > 0).select(factors.array().inverse(), 0);
}

Curves Gaps::doubts(Curves factors, const Row& parts,
                    const Row& weights) const {
  const Simd& simd = *scatter_->simd;
  factors.view().array().colwise() *= parts.transpose().array();
  Curves lacked = product(simd, transposed(factors), seen_);
  lacked.view().colwise() -= factors.view().colwise().sum().transpose();
  lacked.view().array() *= scatter_->doubts.view().transpose().array().sqrt();
  const Row shares = weighted_mean(simd, seen_, weights);
  return times_points(
      std::move(lacked),
      (shares.array() > 0).select(scatter_->noise.cwiseQuotient(shares), 0));
}

}  // namespace condmedian
