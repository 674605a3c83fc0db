// Finds the smoothing along the gradients' leading direction, where it matters.
#include "core/inference/linearize.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/quantile.h"

namespace condmedian {
namespace {

using Array = Eigen::ArrayXd;

// Each gradient's part along their first principal direction, after one power
// iteration. That is enough if they lie near a line.
Array along_leading(const Simd& simd, const Curves& gradients,
                    const Array& weights) {
  const auto all = gradients.view();
  Row squares = Row::Zero(all.cols());
  for (Index i = 0; i < all.rows(); ++i)
    squares += weights[i] * all.row(i).cwiseAbs2();
  Index point = 0;
  squares.maxCoeff(&point);
  Curves leading(1, all.cols());
  for (Index i = 0; i < all.rows(); ++i)
    simd.add(leading[0], gradients[i], weights[i] * all(i, point),
             leading.stride());
  const Row direction = leading.view().row(0).normalized();
  return Array::NullaryExpr(all.rows(),
                            [&](Index i) { return all.row(i).dot(direction); });
}

}  // namespace

Curvature::Curvature(const Simd& simd, const Curves& gradients, Array squares,
                     const Array& weights)
    : squares_(std::move(squares)),
      lengths_(gradients.view().rowwise().squaredNorm()),
      along_(along_leading(simd, gradients, weights)),
      cosines_(along_.square().min(1)),
      collinearity_((weights * cosines_).sum() / weights.sum()),
      // A density takes a wider window than the curvature across a line does.
      width_(1 + 2 * std::pow(collinearity_, 4)) {}

// The fixed point of c = width * (the median's total variance under the Hessian
// at c). Whole steps toward it would oscillate where the readings are tied.
double Curvature::smoothing(const Array& weights,
                            const std::vector<Groups>& groupings) const {
  // In squared median distances. Under five rows may have no fixed point.
  constexpr double kMostVariance = 0.4;
  constexpr int kRounds = 5;
  const Array pulls = weights * along_;
  double pull_along = pulls.square().sum();
  const double pull_across = (weights.square() * lengths_).sum() - pull_along;
  for (const Groups& groups : groupings) {
    if (!groups.alone())
      pull_along = std::max(pull_along, groups.totals(pulls).squaredNorm());
  }
  const double square = weighted_quantile(squares_, weights, 0.5).value;
  const double most = kMostVariance * square;
  double variance = std::min(square * (2 * pull_along + pull_across), most);
  for (int round = 0; round < kRounds; ++round) {
    const auto [flattest, across] = at(weights, width_ * variance);
    const double found =
        pull_along / (flattest * flattest) + pull_across / (across * across);
    variance = std::fmin(std::sqrt(variance * found), most);
  }
  return width_ * variance;
}

Curvature::Bends Curvature::at(const Array& weights, double smoothing) const {
  const Array inverses = (squares_ + smoothing).inverse();
  const Array bends = weights * inverses.sqrt();
  return {(bends * (1 - cosines_ + cosines_ * smoothing * inverses)).sum(),
          bends.sum()};
}

Vector off_fit(const Vector& distances, double spread, double resolution) {
  constexpr double kSolved = 1e-4;  // the solvers' accuracy, with a margin
  return (distances.array() > std::fmax(kSolved * spread, resolution / 4))
      .select(distances, kMissing);
}

Linearized linearize(Sample& sample, const Space& space, const Matrix& fit,
                     const Vector& distances, double typical,
                     const std::vector<Groups>& groupings, Threads& threads) {
  const Curves coefficients(fit);
  Curves& gradients = sample.curves;
  const Index count = gradients.count();
  Residual residual(space);
  Array squares = Array::Ones(count);
  Array weights = Array::Zero(count);
  Array gives = weights;
  Curves factors(count, space.scatter ? space.scatter->rank() : 0);
  for (Index i = 0; i < count; ++i) {
    threads.check();
    residual.compute(gradients[i], coefficients, sample.features.row(i).data());
    auto gradient = gradients.view().row(i);
    if (std::isnan(distances[i]) || residual.length() == 0) {
      gradient.setZero();
      continue;
    }
    gradient = residual.pull(1) * Row::Map(residual.values(), space.points());
    squares[i] = std::min(std::pow(residual.length() / typical, 2), 1e200);
    weights[i] = sample.weights[i];
    gives[i] = residual.give();
    if (const Curves* own = residual.filling())
      factors.view().row(i) = own->view();
  }

  Curvature curvature(*space.simd, gradients, squares, weights);
  const double smoothing = curvature.smoothing(weights, groupings);
  const Array bends = weights * (squares + smoothing).rsqrt();
  return {inverse_hessian(
              *space.simd,
              Row::Constant(space.points(), (bends * (1 - gives)).sum()),
              gradients, bends * squares / (squares + smoothing), threads),
          std::move(curvature), smoothing, bends / bends.sum(),
          std::move(factors)};
}

}  // namespace condmedian
