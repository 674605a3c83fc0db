// Checks that the central limit theorem applies, and linearizes a local fit.
#include "core/inference/influence.h"

#include <optional>
#include <utility>

#include "core/base/quantile.h"
#include "core/inference/linearize.h"

namespace condmedian {
namespace {

// Whether the rows on the fit hold more than half of the weight, by three
// standard errors. The median is then that curve, whatever the others do.
bool is_certain(const Vector& distances, const Vector& weights,
                const Groups& groups) {
  const double share = distances.array().isNaN().select(weights, 0).sum();
  return share - 0.5 > 1.5 * groups.totals(weights).norm();
}

}  // namespace

bool enough_groups(const Row& weights) {
  return (weights.array() != 0).count() >= kFewestGroups &&
         effective(weights) >= kFewestEffectiveGroups;
}

Dependence::Dependence(const Data& data, const std::vector<Index>& rows,
                       const Vector& weights) {
  if (!enough_groups(weights)) obstacle = Obstacle::kFewRows;
  for (const auto& [labels, too_few] :
       {std::pair(data.clusters, Obstacle::kFewClusters),
        std::pair(data.blocks, Obstacle::kFewBlocks)}) {
    if (labels && obstacle == Obstacle::kNone &&
        !enough_groups(groupings.emplace_back(rows, labels).totals(weights)))
      obstacle = too_few;
  }
  if (groupings.size() != 1)
    groupings.emplace_back(rows, data.clusters, data.blocks);
}

Influences window_influences(const Neighbours& neighbours, const Space& space,
                             const Window& window, double resolution,
                             Threads& threads) {
  constexpr Stopping kStopping{1e-5, 500};
  // The constant that a polynomial starts from need only find a mass point. It
  // finds any that outweighs the pull of the other rows by this share of all.
  constexpr Stopping kStarting{1e-3, 500};

  const Data& data = neighbours.data();
  const WindowRows rows = neighbours.within(window, true);
  if (rows.rows.empty()) return {Obstacle::kFewRows};
  const Design design(rows);
  const Dependence dependence(data, rows.rows, design.weights);
  if (dependence.obstacle != Obstacle::kNone) return {dependence.obstacle};
  const std::vector<Groups>& groupings = dependence.groupings;

  Sample sample = sample_of(
      {rows.rows, design.weights, rows.features.leftCols(1)}, data, space);
  SampleFit fit =
      fit_sample(sample, space, window.degree > 0 ? kStarting : kStopping,
                 Row(), &threads);
  const double spread = fit.spread;
  sample.features = rows.features;
  if (window.feature_count() > 1)
    fit =
        fit_sample(sample, space, kStopping, fit.coefficients.row(0), &threads);

  const Row reach = design.features.lazyProduct(design.intercept);
  // Each row's share in the variance of the curve.
  const Row shares = reach.cwiseProduct(design.weights.transpose()).cwiseAbs2();
  std::optional<Gaps> gaps;
  if (space.scatter) gaps.emplace(space, sample.curves, groupings);
  const Row widening =
      gaps ? gaps->widening(shares) : Row::Ones(space.points());
  Row centre = (widening.array() > 0).select(fit.coefficients.row(0), kMissing);
  const Vector distances = off_fit(fit.distances, spread, resolution);
  if (is_certain(distances, design.weights, groupings[0])) {
    const Scores none{{groupings[0].keys()[0]}, Curves(1, space.points()), 1};
    return {Obstacle::kNone, std::move(centre), 1, {groupings.size(), none}};
  }
  const double typical =
      weighted_quantile(distances, sample.weights, 0.5).value;
  if (std::isnan(typical)) return {Obstacle::kNoScatter};
  const Linearized linear = linearize(sample, space, fit.coefficients,
                                      distances, typical, groupings, threads);
  if (linear.inverse.singular()) return {Obstacle::kNoScatter};
  std::optional<Unfilling> unfilling;
  Curves doubts;
  if (gaps) {
    const Row parts = reach.cwiseProduct(linear.bends);
    const Row bent =
        parts.cwiseProduct(reach).cwiseProduct(design.weights.transpose());
    unfilling.emplace(gaps->of_rows(bent, threads));
    doubts = gaps->doubts(linear.factors, parts, bent);
  }
  std::vector<Scores> scores;
  for (const Groups& groups : groupings) {
    threads.check();
    Curves& sums = scores
                       .emplace_back(group_scores(*space.simd, design,
                                                  sample.curves, groups))
                       .sums;
    linear.inverse.apply(sums);
    if (!gaps) continue;
    sums = unfilling->times(std::move(sums));
    sums.view().array().rowwise() *= widening.array();
  }
  return {Obstacle::kNone, std::move(centre), typical, std::move(scores),
          std::move(doubts)};
}

}  // namespace condmedian
