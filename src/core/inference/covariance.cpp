// Checks that the central limit theorem applies, and puts the sandwich
// together.
#include "core/inference/covariance.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "core/base/product.h"
#include "core/inference/hessian.h"
#include "core/inference/scores.h"
#include "core/recursion/recursion.h"
#include "core/solver/sample.h"

namespace condmedian {
namespace {

// With fewer, intervals fall well short of their level.
constexpr double kFewestRows = 10 - 1e-9;  // effective
constexpr Index kFewestGroups = 6;
constexpr double kFewestEffectiveGroups = 3;

Covariance refusal(Obstacle obstacle) {
  Covariance result;
  result.obstacle = obstacle;
  return result;
}

double effective(const Row& weights) {
  return 1 / (weights / weights.sum()).squaredNorm();
}

bool enough_groups(const Row& weights) {
  return (weights.array() != 0).count() >= kFewestGroups &&
         effective(weights) >= kFewestEffectiveGroups;
}

bool enough_groups(const Groups& groups, const Vector& weights) {
  Row totals = Row::Zero(groups.count());
  for (Index g = 0; g < groups.count(); ++g) {
    for (const Index* i = groups.begin(g); i != groups.end(g); ++i)
      totals[g] += weights[*i];
  }
  return enough_groups(totals);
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

double median_of(Vector values) {
  std::nth_element(values.data(), values.data() + values.size() / 2,
                   values.data() + values.size());
  return values[values.size() / 2];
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
      diagonal += bends[i] * residual.stretch() *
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
  Scores result{Curves(a.sums.count() + b.sums.count(), total.size()), 0};
  result.sums.view() << a.sums.view(), b.sums.view();
  result.sums.view().array().rowwise() *=
      (total.array() > 0)
          .select((total.array() / (first + second).array()).sqrt(), 0);
  result.df =
      std::max(std::min(a.df, b.df),
               std::pow(total.sum(), 2) / (std::pow(first.sum(), 2) / a.df +
                                           std::pow(second.sum(), 2) / b.df));
  return result;
}

Row known_points(const Estimate& estimate, const Totals& totals, Index points) {
  return Row::NullaryExpr(
      points, [&](Index j) { return estimate.knows(j, totals) ? 1.0 : 0.0; });
}

// R such that R'R is this positive matrix, by Cholesky's method with pivoting.
Curves square_root(const Simd& simd, const Curves& matrix, Threads& threads) {
  constexpr double kRounding = 1e-13;  // of a point's own variance
  const Row variances = matrix.view().diagonal();
  Row left = variances;
  Curves root(matrix.count(), matrix.points());
  for (Index k = 0; k < root.count(); ++k) {
    threads.check();
    left = (left.array() > kRounding * variances.array()).select(left, 0);
    Index pivot = 0;
    if (left.maxCoeff(&pivot) == 0) break;
    root.view().row(k) = matrix.view().row(pivot);
    for (Index l = 0; l < k; ++l)
      simd.add(root[k], root[l], -root[l][pivot], root.stride());
    root.view().row(k) =
        (left.array() > 0)
            .select(root.view().row(k) / std::sqrt(left[pivot]), 0);
    left -= root.view().row(k).cwiseAbs2();
  }
  return root;
}

}  // namespace

Covariance data_covariance(const Neighbours& neighbours, const Space& space,
                           const Window& window, Threads& threads) {
  constexpr double kLightest =
      1e-4;  // of the heaviest row: changes no error's third digit
  constexpr Stopping kStopping{1e-6, 500};

  const Data& data = neighbours.data();
  const WindowRows rows = neighbours.within(window, kLightest, true);
  if (rows.rows.empty()) return refusal(Obstacle::kFewRows);
  const Design design(rows);
  if (effective(design.weights) < kFewestRows)
    return refusal(Obstacle::kFewRows);
  std::vector<Groups> groupings;
  for (const auto& [labels, obstacle] :
       {std::pair(data.clusters, Obstacle::kFewClusters),
        std::pair(data.stretches, Obstacle::kFewStretches)}) {
    if (!labels) continue;
    if (!enough_groups(groupings.emplace_back(rows, labels), design.weights))
      return refusal(obstacle);
  }
  if (groupings.size() != 1)
    groupings.emplace_back(rows, data.clusters, data.stretches);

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
      median_of(distances_from(sample, space, fit.coefficients));
  if (typical == 0) return refusal(Obstacle::kMassPoint);

  Totals totals;
  totals.weight = 1;
  totals.concentration = design.weights.squaredNorm();
  const Row known =
      known_points({{}, {}, 0, fit.observed, true}, totals, space.points());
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
  Scores total = scores.size() == 1 ? std::move(scores[0])
                                    : combine(scores[0], scores[1], scores[2]);
  return {Obstacle::kNone,
          (reported.array() > 0).select(fit.coefficients.row(0), kMissing),
          std::move(total.sums), typical, total.df};
}

Covariance running_covariance(const State& state, const Space& space,
                              Threads& threads) {
  const ErrorSums& sums = state.error_sums;
  const MassPoint& point = sums.mass_point;
  if (point.copies > 1 && point.pull.norm() <= point.weight)
    return refusal(Obstacle::kMassPoint);
  // Rows too light for a step, and some of the first, are not in the sums.
  const double counted = sums.weight / state.totals.weight;
  if (!state.started() || !(counted * state.totals.effective() >= kFewestRows))
    return refusal(Obstacle::kFewRows);
  if (sums.clustered() && !enough_groups(sums.influences))
    return refusal(Obstacle::kFewClusters);

  const Row centre = state.average.view().row(0);
  const Row known = (sums.curvature.array() > 0)
                        .select(known_points(estimate(state, Data(), space, {}),
                                             state.totals, space.points()),
                                0);
  const double largest = sums.curvature.maxCoeff();
  const double unit = sums.weight / largest;
  const Curves bending(sums.bending.view() / largest);
  const InverseHessian inverse(
      *space.simd, sums.curvature.cwiseProduct(known) / largest,
      [&](const Curves& curves) {
        return product(*space.simd, plain(curves), bending);
      },
      bending, bending.view().diagonal());
  if (inverse.singular()) return refusal(Obstacle::kOnLine);

  Curves root = sums.clustered()
                    ? Curves(sums.scores.view() / sums.weight)
                    : square_root(*space.simd,
                                  Curves(counted * (sums.scores.view() /
                                                    sums.weight / sums.weight)),
                                  threads);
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
