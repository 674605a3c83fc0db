// Linearizes a spline once, and then weighs the rows for each target.
#include "core/inference/spline_influence.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/product.h"
#include "core/base/quantile.h"
#include "core/inference/absorbed_influence.h"
#include "core/recursion/error_sums.h"

namespace condmedian {
namespace {

constexpr double kFewestDf = 1.5;

// `shares` are the rows' weights in the curve.
Scores sum_in_groups(const Simd& simd, const Row& shares, const Curves& moves,
                     const Groups& groups) {
  Scores scores{groups.keys(), Curves(groups.count(), moves.points()), 0};
  Row variances(groups.count());
  for (Index g = 0; g < groups.count(); ++g) {
    double total = 0;
    double squares = 0;
    for (const Index* i = groups.begin(g); i != groups.end(g); ++i) {
      simd.add(scores.sums[g], moves[*i], shares[*i], moves.stride());
      total += shares[*i];
      squares += shares[*i] * shares[*i];
    }
    // As if the rows of a group had a correlation of one half.
    variances[g] = total * total + squares;
  }
  scores.df = effective(variances) * tail_correction(variances);
  return scores;
}

}  // namespace

SplineInfluences::SplineInfluences(const SplineRows& rows, Spline spline,
                                   const Residuals& held_out)
    : rows_(rows), spline_(std::move(spline)) {
  const Data& data = rows.data();
  const Space& space = held_out.space;
  Sample sample{Curves(data.size, space.points()), Vector::Zero(data.size),
                Matrix::Ones(data.size, 1)};
  Vector distances = Vector::Constant(data.size, kMissing);
  held_out.by_row(rows.threads(), [&](Index i, Residual& residual) {
    if (data.weights[i] == 0) return;
    std::copy_n(residual.with_gaps(), space.points(), sample.curves[i]);
    distances[i] = residual.length();
    sample.weights[i] = data.weights[i] / residual.gap_factor();
  });
  Absorbed& absorbed = spline_.absorbed;
  Curves shared;  // the errors that are not a row's own
  if (!absorbed.empty()) {
    constexpr double kEnough = 1e-4;  // of the mean distance
    constexpr int kMostRounds = 20;
    for (int round = 0; round < kMostRounds; ++round) {
      absorbed.settle(*held_out.fitted, spline_.typical, kNearest);
      if (absorbed.progress < kEnough * spline_.typical * rows.weight()) break;
    }
    shared = split_errors(rows, absorbed, spline_.typical,
                          data.clusters != nullptr, sample.curves);
    distances = absorbed.distances;
  }
  sample.weights /= sample.weights.sum();
  typical_ = weighted_quantile(distances, sample.weights, 0.5).value;
  obstacle_ = dependence_.emplace(data, row_range(0, data.size), sample.weights)
                  .obstacle;
  if (!(typical_ > kOnFit * spline_.typical)) obstacle_ = Obstacle::kMassPoint;
  if (!(effective(sample.weights) >= kFewestRows))
    obstacle_ = Obstacle::kFewRows;
  if (obstacle_ != Obstacle::kNone) return;

  if (space.gaps)
    seen_ =
        Curves(Matrix((!sample.curves.view().array().isNaN()).cast<double>()));
  reported_ = dependence_->widely_observed(sample, space);
  const InverseHessian hessian =
      linearize(sample, space, Matrix::Zero(1, space.points()), typical_,
                reported_, rows.threads());
  if (hessian.singular()) {
    obstacle_ = Obstacle::kOnLine;
    return;
  }
  hessian.apply(sample.curves);
  moves_ = std::move(sample.curves);

  bends_ = distances.array().isNaN().select(
      0, Vector::Map(data.weights, data.size).array() /
             distances.array().max(kNearest * typical_));
  absorbed.weights = bends_;
  const Basis& basis = spline_.basis;
  Row ridges = basis.by_feature(spline_.penalties);
  inverse_ = penalized_inverse(
      *space.simd,
      absorbed.empty() ? rows.gram(basis, bends_) : absorbed.gram(basis),
      ridges, rows.threads());
  // The Gram matrix and the Hessian each divide by the total bend.
  weights_ = sample.weights * bends_.sum();
  for (Index i = 0; i < shared.count(); ++i) {
    if (weights_[i] == 0) continue;
    space.simd->add(moves_[i], shared[i], bends_[i] / weights_[i] / typical_,
                    moves_.stride());
  }
}

// The Hessian has each point's share of readings among all the rows. Near a
// target there may be fewer, and each of those then moves the curve more.
Row SplineInfluences::gap_factors(const Row& reach) const {
  constexpr double kMost = 10;  // beyond, the curve there is only extrapolated
  if (seen_.count() == 0) return Row::Ones(moves_.points());
  const auto share = [&](const Row& weights) -> Row {
    return weights.lazyProduct(seen_.view()) / weights.sum();
  };
  const Row factors = share(bends_).cwiseQuotient(
      share(reach.cwiseAbs2().cwiseProduct(bends_)));
  return (factors.array() < kMost).select(factors, 0);
}

std::function<Influences(Index)> SplineInfluences::at(
    const Contrasts& contrasts, bool corrected) const {
  if (obstacle_ != Obstacle::kNone)
    return [this](Index /*target*/) { return Influences{obstacle_}; };
  const Simd& simd = *rows_.space().simd;
  const Basis& basis = spline_.basis;
  Absorbed::Reduced reduced = spline_.absorbed.reduce(basis, contrasts);
  Curves solved = inverse_->times(reduced.features);
  Curves added(solved.count(), solved.points());
  if (corrected) {
    added.view() =
        basis.by_feature(spline_.penalties).asDiagonal() * solved.view();
    solved.view() += inverse_->times(added).view();
  }
  // x' A^-1 f, in a row for each target f and a column for each row x.
  Matrix reach(solved.points(), weights_.size());
  write_by_column(simd, SplineCurves(basis, {solved}), kMissing, reach.data(),
                  rows_.threads());
  if (!spline_.absorbed.empty())
    absorb_reach(spline_.absorbed, contrasts, reach);
  return [=, &simd, reach = std::move(reach), prior = std::move(reduced.prior),
          centres =
              product(simd, transposed(added), spline_.coefficients)](Index t) {
    Row factors = gap_factors(reach.row(t));
    // The bias of a cluster's own terms counts as noise (Nychka, 1988).
    if (prior[t] > 0)
      factors *= std::sqrt(1 + prior[t] / reach.row(t).cwiseAbs2().dot(bends_));
    Influences result{Obstacle::kNone,
                      (reported_.array() * factors.array() > 0)
                          .select(centres.view().row(t), kMissing),
                      typical_};
    for (const Groups& groups : dependence_->groupings) {
      result.groupings.push_back(sum_in_groups(
          simd, reach.row(t).cwiseProduct(weights_), moves_, groups));
      result.groupings.back().sums.view().array().rowwise() *= factors.array();
    }
    // The residuals of one cluster cannot show how far it errs as a whole.
    if (rows_.data().clusters && result.groupings[0].df < kFewestDf)
      result.obstacle = Obstacle::kFewClusters;
    return result;
  };
}

}  // namespace condmedian
