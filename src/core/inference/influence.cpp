// Checks that the central limit theorem applies, and linearizes a local fit.
#include "core/inference/influence.h"

#include <algorithm>
#include <utility>

#include "core/base/product.h"
#include "core/base/quantile.h"
#include "core/inference/hessian.h"
#include "core/recursion/recursion.h"
#include "core/solver/sample.h"

namespace condmedian {
namespace {

constexpr Index kFewestGroups = 6;
constexpr double kFewestEffectiveGroups = 3;

Influences refusal(Obstacle obstacle) {
  Influences result;
  result.obstacle = obstacle;
  return result;
}

Row group_weights(const Groups& groups, const Vector& weights) {
  Row totals = Row::Zero(groups.count());
  for (Index g = 0; g < groups.count(); ++g) {
    for (const Index* i = groups.begin(g); i != groups.end(g); ++i)
      totals[g] += weights[*i];
  }
  return totals;
}

// 1 at each point that enough groups observe, and 0 elsewhere.
Row widely_observed(const Sample& sample, const Groups& groups) {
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

// Overwrites each curve with the gradient of its distance from the fit, and
// returns the inverse Hessian in units of the `typical` distance.
InverseHessian linearize(Sample& sample, const Space& space,
                         const SampleFit& fit, double typical, const Row& known,
                         Threads& threads) {
  constexpr double kOnFit = 1e-5;  // a row this near has no direction
  const Curves coefficients(fit.coefficients);
  Curves& gradients = sample.curves;
  Residual residual(space);
  Vector bends = Vector::Zero(gradients.count());
  Row diagonal = Row::Zero(space.points());
  Row bent = diagonal;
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
    bent += bends[i] * gradient.cwiseAbs2();
    if (residual.whole()) {
      whole += bends[i];
    } else {
      diagonal += bends[i] * residual.gap_factor() *
                  Eigen::Map<const Row>(residual.seen(), space.points());
    }
  }
  const auto bending = [&](const Curves& curves) {
    threads.check();
    Curves along = inner_products(*space.simd, gradients, curves);
    along.view().array().colwise() *= bends.array();
    return product(*space.simd, transposed(along), gradients);
  };
  return {*space.simd, (diagonal.array() + whole) * known.array(), bending,
          gradients, bent};
}

}  // namespace

double effective(const Row& weights) {
  return 1 / (weights / weights.sum()).squaredNorm();
}

bool enough_groups(const Row& weights) {
  return (weights.array() != 0).count() >= kFewestGroups &&
         effective(weights) >= kFewestEffectiveGroups;
}

Influences window_influences(const Neighbours& neighbours, const Space& space,
                             const Window& window, Threads& threads) {
  constexpr Stopping kStopping{1e-6, 500};

  const Data& data = neighbours.data();
  const WindowRows rows = neighbours.within(window, true);
  if (rows.rows.empty()) return refusal(Obstacle::kFewRows);
  const Design design(rows);
  if (effective(design.weights) < kFewestRows)
    return refusal(Obstacle::kFewRows);
  std::vector<Groups> groupings;
  for (const auto& [labels, obstacle] :
       {std::pair(data.clusters, Obstacle::kFewClusters),
        std::pair(data.blocks, Obstacle::kFewBlocks)}) {
    if (!labels) continue;
    if (!enough_groups(group_weights(groupings.emplace_back(rows.rows, labels),
                                     design.weights)))
      return refusal(obstacle);
  }
  if (groupings.size() != 1)
    groupings.emplace_back(rows.rows, data.clusters, data.blocks);

  Sample sample = sample_of(
      {rows.rows, design.weights, rows.features.leftCols(1)}, data, space);
  SampleFit fit = fit_sample(sample, space, kStopping, Row(), &threads);
  if (is_mass_point(distances_from(sample, space, fit.coefficients),
                    fit.observed.size() > 0))
    return refusal(Obstacle::kMassPoint);
  sample.features = rows.features;
  if (window.feature_count() > 1)
    fit =
        fit_sample(sample, space, kStopping, fit.coefficients.row(0), &threads);
  const double typical =
      quantile_of(distances_from(sample, space, fit.coefficients), 0.5);
  if (typical == 0) return refusal(Obstacle::kMassPoint);

  Totals totals;
  totals.weight = 1;
  totals.concentration = design.weights.squaredNorm();
  const Row known =
      Estimate{{}, {}, 0, fit.observed, true}.known(totals, space.points());
  Row reported = known;
  for (Index k = 0; fit.observed.size() > 0 && k < size_of(groupings); ++k)
    reported.array() *= widely_observed(sample, groupings[k]).array();
  const InverseHessian inverse =
      linearize(sample, space, fit, typical, known, threads);
  if (inverse.singular()) return refusal(Obstacle::kOnLine);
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
