// Linearizes a spline once, and then weighs the rows for each target.
#include "core/inference/spline_influence.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/product.h"
#include "core/base/quantile.h"
#include "core/inference/absorbed_influence.h"
#include "core/inference/linearize.h"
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
  scores.df = variances.sum() > 0
                  ? effective(variances) * tail_correction(variances)
                  : kInfinity;
  return scores;
}

}  // namespace

Contrasts contrasts_of(const Simd& simd, const Combinations& wanted,
                       Index first, Index end, const Basis& targets,
                       const Membership& membership, Threads& threads) {
  Contrasts contrasts(targets.size(), end - first);
  Index sum = first;
  for (Index t = wanted.starts[first]; t < wanted.starts[end]; t += kTileRows) {
    threads.check();
    const std::vector<Index> rows =
        row_range(t, std::min(t + kTileRows, wanted.starts[end]));
    std::vector<Index> columns;
    for (const Index row : rows) {
      while (row >= wanted.starts[sum + 1]) ++sum;
      columns.push_back(sum - first);
    }
    contrasts.add(simd, targets, membership, rows, columns,
                  picked(wanted.weights.data(), rows));
  }
  return contrasts;
}

SplineInfluences::SplineInfluences(const SplineRows& rows, Spline spline,
                                   const Residuals& held_out, double resolution)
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
    sample.weights[i] = data.weights[i];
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
  const Vector off = off_fit(distances, spline_.typical, resolution);
  typical_ = weighted_quantile(off, sample.weights, 0.5).value;
  obstacle_ = dependence_.emplace(data, row_range(0, data.size), sample.weights)
                  .obstacle;
  if (obstacle_ == Obstacle::kNone && std::isnan(typical_))
    obstacle_ = Obstacle::kNoScatter;
  if (obstacle_ != Obstacle::kNone) return;

  if (space.scatter)
    gaps_.emplace(space, sample.curves, dependence_->groupings);
  linearized_.emplace(linearize(sample, space, Matrix::Zero(1, space.points()),
                                off, typical_, dependence_->groupings,
                                rows.threads()));
  if (linearized_->inverse.singular()) {
    obstacle_ = Obstacle::kNoScatter;
    return;
  }
  linearized_->inverse.apply(sample.curves);
  moves_ = std::move(sample.curves);

  // A row on the fit weighs as a typical one, but is no part of the Hessian.
  const auto on_fit = off.array().isNaN();
  const Eigen::ArrayXd relative = on_fit.select(1, off.array() / typical_);
  bends_ = distances.array().isNaN().select(
      0, Vector::Map(data.weights, data.size).array() / typical_ *
             (relative.square().min(1e200) + linearized_->smoothing).rsqrt());
  off_weights_ = on_fit.select(0, sample.weights);
  const auto [along, across] =
      linearized_->curvature.at(off_weights_, linearized_->smoothing);
  flatness_ = along / across;
  const double total_bend = on_fit.select(0, bends_.transpose()).sum();
  absorbed.weights = bends_;
  const Basis& basis = spline_.basis;
  inverse_ = Penalized(*space.simd,
                       absorbed.empty() ? rows.gram(basis, bends_)
                                        : absorbed.gram(basis),
                       basis, spline_.penalties, rows.threads())
                 .inverse;
  // The Gram matrix and the Hessian each divide by the total bend.
  weights_ = sample.weights * total_bend;
  gain_ = typical_ * total_bend / rows.weight();
  if (shared.count() == 0) return;
  shared.view().array().colwise() *=
      (weights_.array() > 0)
          .select(bends_.array() / weights_.array() / typical_, 0)
          .transpose();
  if (gaps_) {
    shared_ = std::move(shared);
  } else {
    moves_.view() += shared.view();
  }
}

// The two sides of a difference may have other gaps, as the arms of a trial do.
Curves SplineInfluences::unfilled(const Row& reach, Curves& pull, Row& factors,
                                  Curves& doubts) const {
  Threads& threads = rows_.threads();
  const Row shares = reach.cwiseAbs2().cwiseProduct(bends_);
  // The rows' weights add up to one for a curve, and to zero for a difference.
  const bool is_curve = reach.dot(bends_) > 0.5;
  std::vector<Index> sides[2];
  for (Index i = 0; i < reach.size(); ++i) {
    if (shares[i] > 0) sides[is_curve || reach[i] > 0 ? 0 : 1].push_back(i);
  }
  Curves moves(moves_.count(), moves_.points());
  const Curves given = std::exchange(pull, Curves(1, pull.points()));
  doubts = Curves(linearized_->factors.points(), moves.points());
  for (const std::vector<Index>& side : sides) {
    if (side.empty()) continue;
    Row weights = Row::Zero(shares.size());
    for (const Index i : side) weights[i] = shares[i];
    const Unfilling unfilling = gaps_->of_rows(weights, threads);
    pull.view() += unfilling.times(given).view() / (is_curve ? 1 : 2);
    Curves own = unfilling.times(picked(moves_, side));
    if (shared_.count() > 0) {
      Curves shared = picked(shared_, side);
      if (rows_.data().clusters)
        shared = gaps_->of_clusters(weights, threads).times(std::move(shared));
      own.view() += shared.view();
    }
    doubts.view() +=
        gaps_
            ->doubts(
                linearized_->factors,
                (weights.array() > 0).select(reach.cwiseProduct(bends_), 0),
                weights)
            .view();
    const Row widening = gaps_->widening(weights);
    factors = (widening.array() > 0).select(factors, 0);
    for (Index k = 0; k < own.count(); ++k)
      moves.view().row(side[k]) = own.view().row(k).cwiseProduct(widening);
  }
  return moves;
}

// The working weights follow the scatter of the rows across the leading
// direction, but only roughly along it, where the Hessian is a density. So that
// is found again among the rows that a target's variance comes from. It counts
// as far as the gradients lie along the direction.
double SplineInfluences::curvature_factor(const Row& reach) const {
  Eigen::ArrayXd weights = reach.transpose().array().square() * off_weights_;
  if (!(weights.sum() > 0)) return 1;
  weights /= weights.sum();
  const Curvature& curvature = linearized_->curvature;
  const double smoothing = curvature.smoothing(weights, dependence_->groupings);
  const double working = curvature.at(weights, linearized_->smoothing).across;
  return std::pow(flatness_ * working / curvature.at(weights, smoothing).along,
                  std::pow(curvature.collinearity(), 2));
}

// A corrected curve is the weighted sum s'X'Wz of the rows' linearized values
// z = Xb + H^-1 u, where H is relative to W. At the optimum X'u = Pb, so it is
//   f'b + (P A^-1 f)'b + (H^-1 - I) s'Pb.
std::pair<Curves, Curves> SplineInfluences::correct(Curves& solved) const {
  const Simd& simd = *rows_.space().simd;
  const Row penalties = spline_.basis.by_feature(spline_.penalties);
  const auto penalized = [&] {
    return Curves(penalties.asDiagonal() * solved.view());
  };
  const Curves added = penalized();
  solved.view() += inverse_->times(added).view();
  Curves corrections = product(simd, transposed(added), spline_.coefficients);
  Curves pulls = product(simd, transposed(penalized()), spline_.coefficients);
  corrections.view() -= pulls.view();
  linearized_->inverse.apply(pulls);
  pulls.view() *= gain_;
  return {std::move(corrections), std::move(pulls)};
}

std::function<Influences(Index)> SplineInfluences::at(
    const Contrasts& contrasts, bool corrected) const {
  if (obstacle_ != Obstacle::kNone)
    return [this](Index /*target*/) { return Influences{obstacle_}; };
  const Simd& simd = *rows_.space().simd;
  const Basis& basis = spline_.basis;
  Absorbed::Reduced reduced = spline_.absorbed.reduce(basis, contrasts);
  Curves solved = inverse_->times(reduced.features);
  const Curves none(solved.points(), moves_.points());
  auto centres = corrected ? correct(solved) : std::pair(none, none);
  // x' A^-1 f, in a row for each target f and a column for each row x.
  Matrix reach(solved.points(), weights_.size());
  write_by_column(simd, SplineCurves(basis, {solved}), kMissing, reach.data(),
                  rows_.threads());
  const Vector row_shares =
      spline_.absorbed.empty()
          ? Vector::Ones(reach.rows())
          : absorb_reach(spline_.absorbed, contrasts, reduced.own, reach);
  return [=, &simd, reach = std::move(reach), prior = std::move(reduced.prior),
          centres = std::move(centres)](Index t) {
    Row factors =
        Row::Constant(moves_.points(),
                      std::pow(curvature_factor(reach.row(t)), row_shares[t]));
    Curves pull = picked(centres.second, {t});
    Curves doubts;
    const Curves moves =
        gaps_ ? unfilled(reach.row(t), pull, factors, doubts) : Curves();
    // The bias of a cluster's own terms counts as noise (Nychka, 1988).
    if (prior[t] > 0)
      factors *= std::sqrt(1 + prior[t] / reach.row(t).cwiseAbs2().dot(bends_));
    Influences result{
        Obstacle::kNone,
        (factors.array() > 0)
            .select(centres.first.view().row(t) + pull.view(), kMissing),
        typical_,
        {},
        std::move(doubts)};
    for (const Groups& groups : dependence_->groupings) {
      result.groupings.push_back(
          sum_in_groups(simd, reach.row(t).cwiseProduct(weights_),
                        gaps_ ? moves : moves_, groups));
      result.groupings.back().sums.view().array().rowwise() *= factors.array();
    }
    // The residuals of one cluster cannot show how far it errs as a whole.
    if (rows_.data().clusters && result.groupings[0].df < kFewestDf)
      result.obstacle = Obstacle::kFewClusters;
    // The estimate itself takes one degree of freedom.
    for (Scores& scores : result.groupings)
      scores.df = std::max(scores.df - 1, 1.0);
    return result;
  };
}

}  // namespace condmedian
