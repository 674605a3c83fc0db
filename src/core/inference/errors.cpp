// Standard errors, and the simulation behind a simultaneous band.
#include "core/inference/errors.h"

#include <algorithm>
#include <cmath>

#include "core/base/product.h"
#include "core/base/quantile.h"
#include "core/estimate/sketch.h"

namespace condmedian {
namespace {

constexpr Index kAtOnce =
    64;  // rows of a product, between checks for an interrupt

Row largest_quantiles(const Simd& simd, const Curves& root,
                      const ErrorRequest& request, Threads& threads) {
  Curves few = sketch(simd, root, request.normals.points());
  const Row sizes = few.view().colwise().norm();
  few.view().array().rowwise() *=
      (sizes.array() > 0).select(sizes.array().inverse(), 0);

  const Curves& normals = request.normals;
  Vector largest(normals.count());
  Curves draws(kAtOnce, root.points());
  for (Index first = 0; first < normals.count(); first += kAtOnce) {
    threads.check();
    const Index count = std::min(kAtOnce, normals.count() - first);
    draws.view().setZero();
    add_product(simd, {normals[first], count, few.count(), normals.stride(), 1},
                few, draws);
    largest.segment(first, count) =
        draws.view().topRows(count).cwiseAbs().rowwise().maxCoeff();
  }
  return weighted_quantiles(largest, Vector::Ones(largest.size()),
                            request.levels);
}

// The `errors` of the mean over a window, from those at each point.
void average_points(const Row& window, const Curves& root, const Row& unit,
                    Errors& errors) {
  const auto unknown = unit.array().isNaN();
  Row weights = unknown.select(0, window);
  weights /= weights.sum();
  const Row factors = unknown.select(0, unit.cwiseProduct(weights));
  errors.centre =
      Row::Constant(1, Row(unknown.select(0, errors.centre)).dot(weights));
  errors.standard_errors = Row::Constant(
      1, Vector(root.view().lazyProduct(factors.transpose())).stableNorm());
}

Errors describe(const Covariance& covariance, const Space& space,
                const ErrorRequest& request, Threads& threads) {
  Errors errors;
  errors.obstacle = covariance.obstacle;
  errors.largest.setConstant(request.levels.size(), kMissing);
  errors.centre = errors.standard_errors =
      Row::Constant(request.window.size() > 0 ? 1 : space.points(), kMissing);
  if (covariance.obstacle != Obstacle::kNone) return errors;
  const Curves& root = covariance.root;
  const Row unit = covariance.centre.array().isNaN().select(
      kMissing, covariance.unit / space.scale.array());
  Row variances = Row::Zero(root.points());
  for (Index i = 0; i < root.count(); ++i)
    variances += root.view().row(i).cwiseAbs2();
  errors.centre = space.to_user(covariance.centre);
  errors.standard_errors = variances.cwiseSqrt().cwiseProduct(unit);
  errors.df = covariance.df;
  if (request.window.size() > 0)
    average_points(request.window, root, unit, errors);
  if (request.normals.count() > 0)
    errors.largest = largest_quantiles(*space.simd, root, request, threads);
  if (request.matrix) errors.matrix.resize(root.points(), root.points());
  for (Index first = 0; request.matrix && first < root.points();
       first += kAtOnce) {
    threads.check();
    const Index count = std::min(kAtOnce, root.points() - first);
    const Curves rows =
        product(*space.simd,
                {root[0] + first, count, root.count(), 1, root.stride()}, root);
    errors.matrix.middleRows(first, count) =
        unit.segment(first, count).asDiagonal() * rows.view() *
        unit.asDiagonal();
  }
  return errors;
}

}  // namespace

std::vector<Errors> errors_of(
    Index count, const std::function<Covariance(Index)>& covariance_at,
    const Space& space, const ErrorRequest& request, Threads& threads) {
  std::vector<Errors> errors(count);
  threads.for_each(count, [&](Index t) {
    errors[t] = describe(covariance_at(t), space, request, threads);
  });
  return errors;
}

}  // namespace condmedian
