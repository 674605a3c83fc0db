// A robust start, and the static solve, of a small sample.
#include "core/solver/sample.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "core/base/quantile.h"
#include "core/rows/totals.h"
#include "core/solver/sums.h"

namespace condmedian {
namespace {

// Which value is the upper weighted median, or another quantile.
Index median_index(const Vector& values, const Vector& weights,
                   double share = 0.5) {
  constexpr double kTie = 1e-9;  // an even split must not depend on rounding
  return weighted_quantile(values, weights, share + kTie).index;
}

double spread_of(const Vector& distances, const Vector& weights) {
  const Vector apart = (distances.array() > 0).select(weights, 0);
  return distances[median_index(distances, apart)];
}

// The weighted mean of each point, and the weight that observes it.
std::pair<Row, Row> observed_mean(const Sample& sample, const Space& space,
                                  const Vector& weights) {
  Curves total(1, space.points());
  Row observed = Row::Constant(space.points(), space.gaps ? 0 : weights.sum());
  for (Index i = 0; i < weights.size(); ++i) {
    if (space.gaps) {
      const auto curve = sample.curves.view().row(i).array();
      total.view().array() += weights[i] * curve.isNaN().select(0, curve);
      observed.array() += weights[i] * (!curve.isNaN()).cast<double>();
    } else {
      space.simd->add(total[0], sample.curves[i], weights[i], total.stride());
    }
  }
  const Row mean = total.view().array() / observed.array();
  return {(observed.array() > 0).select(mean, 0), observed};
}

// The mean of the curves near the bulk. The curve at the median distance from
// any other belongs to the bulk, even when that other is an outlier.
Row trimmed_mean(const Sample& sample, const Space& space,
                 const Vector& shares) {
  constexpr double kNear = 10;  // median distances: beyond any ordinary row
  const auto from_curve = [&](Index i) {
    return distances_from(sample, space, sample.curves.view().row(i));
  };
  const Vector distances = from_curve(median_index(from_curve(0), shares));
  const double limit = kNear * distances[median_index(distances, shares)];
  const Vector near = (distances.array() <= limit).select(shares, 0);
  return observed_mean(sample, space, near).first;
}

}  // namespace

Vector distances_from(const Sample& sample, const Space& space,
                      const Matrix& coefficients) {
  const Curves centre(coefficients);
  Vector distances(sample.weights.size());
  const bool plain = centre.count() == 1 && !space.gaps;
  std::optional<Residual> residual;
  for (Index first = 0; first < distances.size(); first += Simd::kBatch) {
    const Index count = std::min(Simd::kBatch, distances.size() - first);
    const double* curves[Simd::kBatch];
    double squares[Simd::kBatch] = {};
    for (Index k = 0; k < Simd::kBatch; ++k)
      curves[k] = sample.curves[first + std::min(k, count - 1)];
    if (plain)
      space.simd->batch_squares(curves, centre[0], squares, centre.stride());
    for (Index k = 0; k < count; ++k) {
      distances[first + k] = std::sqrt(squares[k]);
      if (is_safe(squares[k])) continue;
      if (!residual) residual.emplace(space);
      residual->compute(curves[k], centre,
                        sample.features.row(first + k).data());
      distances[first + k] = residual->length();
    }
  }
  return distances;
}

bool is_split(const Sample& sample, const Space& space) {
  constexpr double kFar =
      5;  // times as far as the near rows; one cluster of curves gives about 3
  constexpr double kShare = 0.2;  // at least, in each cluster
  Index heaviest = 0;
  sample.weights.maxCoeff(&heaviest);
  const auto from_curve = [&](Index i) {
    return distances_from(sample, space, sample.curves.view().row(i));
  };
  // From a curve nearer to the middle of its cluster than the first may be.
  const Vector distances =
      from_curve(median_index(from_curve(heaviest), sample.weights, kShare));
  return distances[median_index(distances, sample.weights, 1 - kShare)] >
         kFar * distances[median_index(distances, sample.weights, kShare)];
}

bool is_tied(const Sample& sample, const Space& space, const SampleFit& fit) {
  constexpr double kShare = 0.2;  // a lighter curve is seldom the median
  Index nearest = 0;
  fit.distances.minCoeff(&nearest);
  const Vector copies =
      (distances_from(sample, space, sample.curves.view().row(nearest))
           .array() == 0)
          .select(sample.weights, 0);
  return (copies.array() > 0).count() > 1 &&
         copies.sum() > kShare * sample.weights.sum();
}

Sample sample_of(const WindowRows& rows, const Data& data, const Space& space) {
  Sample sample{Curves::to_be_filled(size_of(rows.rows), space.points()),
                rows.weights, rows.features};
  data.gather(space, rows.rows, sample.curves);
  return sample;
}

Matrix minimize(const Sample& sample, const Vector& weights, const Space& space,
                const Objective& objective, Weiszfeld& solver,
                Threads* threads) {
  SumBuilder builder(space);
  while (!solver.done()) {
    if (threads) threads->check();
    builder.start(objective, solver.trial());
    for (Index i = 0; i < weights.size(); ++i) {
      if (weights[i] > 0)
        builder.add(sample.curves[i], weights[i],
                    sample.features.row(i).data());
    }
    builder.finish();
    solver.update(builder.sums());
  }
  return solver.solution(objective);
}

SampleFit fit_sample(const Sample& sample, const Space& space,
                     Stopping stopping, const Row& guess, Threads* threads) {
  const Index count = sample.weights.size();
  Totals totals(sample.features.cols());
  for (Index i = 0; i < count; ++i) {
    totals.add(sample.weights[i], sample.features.row(i).data());
  }
  const Vector shares = sample.weights / totals.weight;
  const Row centre =
      guess.size() > 0 ? guess : trimmed_mean(sample, space, shares);

  const bool gaps = space.gaps && sample.curves.view().hasNaN();
  Objective objective(totals, 0, gaps);
  if (objective.rounding > 0) {
    const Vector distances = distances_from(sample, space, centre);
    objective = Objective(totals, spread_of(distances, shares), gaps);
  }
  Matrix start = Matrix::Zero(objective.basis.rows(), space.points());
  start.row(0) = centre;

  Weiszfeld solver(start, stopping);
  SampleFit fit;
  fit.coefficients =
      minimize(sample, sample.weights, space, objective, solver, threads);
  fit.distances = distances_from(sample, space, fit.coefficients);
  fit.spread = spread_of(fit.distances, shares);
  fit.exact = (fit.distances.array() == 0).select(shares, 0).sum();
  if (gaps) fit.observed = observed_mean(sample, space, shares).second;
  fit.converged = solver.converged();
  return fit;
}

}  // namespace condmedian
