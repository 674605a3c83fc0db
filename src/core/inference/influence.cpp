// Checks that the central limit theorem applies, and linearizes a local fit.
#include "core/inference/influence.h"

#include <algorithm>
#include <utility>

#include "core/base/product.h"
#include "core/base/quantile.h"
#include "core/recursion/recursion.h"

namespace condmedian {
namespace {

constexpr Index kFewestGroups = 6;
constexpr double kFewestEffectiveGroups = 3;

Row group_weights(const Groups& groups, const Vector& weights) {
  Row totals = Row::Zero(groups.count());
  for (Index g = 0; g < groups.count(); ++g) {
    for (const Index* i = groups.begin(g); i != groups.end(g); ++i)
      totals[g] += weights[*i];
  }
  return totals;
}

// 1 at each point that enough groups observe, and 0 elsewhere.
Row observed_by_enough(const Sample& sample, const Groups& groups) {
  Row total = Row::Zero(sample.curves.points());
  Row squares = total;
  Row observed;
  for (Index g = 0; g < groups.count(); ++g) {
    observed.setZero(total.size());
    for (const Index* i = groups.begin(g); i != groups.end(g); ++i) {
      observed.array() +=
          sample.weights[*i] *
          (!sample.curves.view().row(*i).array().isNaN()).cast<double>();
    }
    total += observed;
    squares += observed.cwiseAbs2();
  }
  return (total.array().square() >= kFewestEffectiveGroups * squares.array())
      .cast<double>();
}

// Whether several curves equal the median. With gaps the solver comes only near
// them, though far nearer than to any other.
bool is_mass_point(const Vector& distances, bool gaps) {
  constexpr double kFarther = 1e3;
  const double close = gaps ? kFarther * distances.minCoeff() : 0;
  const Index copies = (distances.array() <= close).count();
  if (copies == distances.size()) return close == 0;
  const auto within = (distances.array() <= close);
  return copies > 1 && kFarther * within.select(distances, 0).maxCoeff() <=
                           within.select(kInfinity, distances).minCoeff();
}

}  // namespace

InverseHessian linearize(Sample& sample, const Space& space, const Matrix& fit,
                         double typical, const Row& known, Threads& threads) {
  const Curves coefficients(fit);
  Curves& gradients = sample.curves;
  Residual residual(space);
  Vector bends = Vector::Zero(gradients.count());
  Row diagonal = Row::Zero(space.points());
  double whole = 0;
  for (Index i = 0; i < gradients.count(); ++i) {
    threads.check();
    residual.compute(gradients[i], coefficients, sample.features.row(i).data());
    const double distance = residual.length() / typical;
    auto gradient = gradients.view().row(i);
    if (distance <= kOnFit) {
      gradient.setZero();
      continue;
    }
    gradient = residual.pull(1) * known.cwiseProduct(Eigen::Map<const Row>(
                                      residual.values(), space.points()));
    bends[i] = sample.weights[i] / std::max(distance, kNearest);
    if (residual.whole()) {
      whole += bends[i];
    } else {
      diagonal += bends[i] * residual.gap_factor() *
                  Eigen::Map<const Row>(residual.seen(), space.points());
    }
  }
  return inverse_hessian(*space.simd,
                         (diagonal.array() + whole) * known.array(), gradients,
                         bends, threads);
}

double effective(const Row& weights) {
  return 1 / (weights / weights.sum()).squaredNorm();
}

bool enough_groups(const Row& weights) {
  return (weights.array() != 0).count() >= kFewestGroups &&
         effective(weights) >= kFewestEffectiveGroups;
}

Dependence::Dependence(const Data& data, const std::vector<Index>& rows,
                       const Vector& weights) {
  for (const auto& [labels, too_few] :
       {std::pair(data.clusters, Obstacle::kFewClusters),
        std::pair(data.blocks, Obstacle::kFewBlocks)}) {
    if (labels && obstacle == Obstacle::kNone &&
        !enough_groups(
            group_weights(groupings.emplace_back(rows, labels), weights)))
      obstacle = too_few;
  }
  if (groupings.size() != 1)
    groupings.emplace_back(rows, data.clusters, data.blocks);
}

Row Dependence::widely_observed(const Sample& sample,
                                const Space& space) const {
  Row observed = Row::Ones(space.points());
  for (Index k = 0; space.gaps && k < size_of(groupings); ++k)
    observed.array() *= observed_by_enough(sample, groupings[k]).array();
  return observed;
}

Influences window_influences(const Neighbours& neighbours, const Space& space,
                             const Window& window, Threads& threads) {
  constexpr Stopping kStopping{1e-5, 500};
  // The constant that a polynomial starts from need only find a mass point. It
  // finds any that outweighs the pull of the other rows by this share of all.
  constexpr Stopping kStarting{1e-3, 500};

  const Data& data = neighbours.data();
  const WindowRows rows = neighbours.within(window, true);
  if (rows.rows.empty()) return {Obstacle::kFewRows};
  const Design design(rows);
  if (effective(design.weights) < kFewestRows) return {Obstacle::kFewRows};
  const Dependence dependence(data, rows.rows, design.weights);
  if (dependence.obstacle != Obstacle::kNone) return {dependence.obstacle};
  const std::vector<Groups>& groupings = dependence.groupings;

  Sample sample = sample_of(
      {rows.rows, design.weights, rows.features.leftCols(1)}, data, space);
  SampleFit fit =
      fit_sample(sample, space, window.degree > 0 ? kStarting : kStopping,
                 Row(), &threads);
  if (is_mass_point(fit.distances, fit.observed.size() > 0))
    return {Obstacle::kMassPoint};
  sample.features = rows.features;
  if (window.feature_count() > 1)
    fit =
        fit_sample(sample, space, kStopping, fit.coefficients.row(0), &threads);
  const double typical =
      weighted_quantile(fit.distances, sample.weights, 0.5).value;
  if (typical == 0) return {Obstacle::kMassPoint};

  Totals totals;
  totals.weight = 1;
  totals.concentration = design.weights.squaredNorm();
  const Row known =
      Estimate{{}, {}, 0, fit.observed, true}.known(totals, space.points());
  const Row reported =
      known.cwiseProduct(dependence.widely_observed(sample, space));
  const InverseHessian inverse =
      linearize(sample, space, fit.coefficients, typical, known, threads);
  if (inverse.singular()) return {Obstacle::kOnLine};
  std::vector<Scores> scores;
  for (const Groups& groups : groupings) {
    threads.check();
    inverse.apply(scores
                      .emplace_back(group_scores(*space.simd, design,
                                                 sample.curves, groups))
                      .sums);
  }
  return {Obstacle::kNone,
          (reported.array() > 0).select(fit.coefficients.row(0), kMissing),
          typical, std::move(scores)};
}

}  // namespace condmedian
