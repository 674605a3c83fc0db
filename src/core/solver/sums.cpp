// Adds rows to the static solver's sums.
#include "core/solver/sums.h"

#include <algorithm>
#include <cmath>

namespace condmedian {
namespace {

// Values this close, relative to their size, differ by rounding alone.
constexpr double kRounding = 4 * kEpsilon;

}  // namespace

Objective::Objective(const Totals& totals, double spread, bool gaps)
    : weight(totals.weight), basis(orthonormal_basis(totals.moments)) {
  // Far below any sampling error, and far enough above rounding to converge.
  constexpr double kRounded = 1e-7;
  constexpr double kLeast = 1e-200;  // its reciprocal can be summed
  if (gaps || basis.rows() > 1) rounding = std::max(kRounded * spread, kLeast);
}

Sums::Sums(Index features, Index points)
    : pull(features, points), curvature(Matrix::Zero(features, features)) {}

void Sums::clear() {
  risk = 0;
  pull.view().setZero();
  curvature.setZero();
  gap_curvature = Curves();
  nearest.distance = kInfinity;
  nearest.weight = 0;
  touched.resize(0);
  below = -kInfinity;
  above = kInfinity;
}

void Sums::merge(const Sums& other) {
  risk += other.risk;
  pull.view() += other.pull.view();
  curvature += other.curvature;
  if (gap_curvature.count() == 0) {
    gap_curvature = other.gap_curvature;
  } else if (other.gap_curvature.count() > 0) {
    gap_curvature.view() += other.gap_curvature.view();
  }
  if (other.nearest.weight > 0) {
    offer(other.nearest.distance, other.nearest.weight,
          other.nearest.curve.data());
  }
  if (other.touched.size() > 0) touch(other.touched.data());
  below = std::max(below, other.below);
  above = std::min(above, other.above);
}

void Sums::offer(double distance, double weight, const double* curve) {
  const Eigen::Map<const Row> values(curve, pull.points());
  if (distance == nearest.distance &&
      (distance == 0 || values == nearest.curve)) {
    nearest.weight += weight;
  } else if (distance < nearest.distance) {
    curvature(0, 0) += nearest.weight / nearest.distance;
    nearest.distance = distance;
    nearest.weight = weight;
    nearest.curve = values;
  } else {
    curvature(0, 0) += weight / distance;
  }
}

void Sums::touch(const double* curve) {
  if (touched.size() == 0) touched.setConstant(pull.points(), kMissing);
  touched = touched.array().isNaN().select(
      Eigen::Map<const Row>(curve, touched.size()), touched);
}

void SumBuilder::start(const Objective& objective, const Curves& trial) {
  objective_ = &objective;
  trial_ = &trial;
  resolution_ = kRounding * trial.view().row(0).cwiseAbs().sum();
  if (sums_.pull.count() == trial.count()) {
    sums_.clear();
  } else {
    sums_ = Sums(trial.count(), trial.points());
  }
}

void SumBuilder::add(const double* curve, double weight,
                     const double* features) {
  weight /= objective_->weight;
  if (objective_->rounding == 0) {
    curves_[waiting_] = curve;
    weights_[waiting_] = weight;
    if (++waiting_ == Simd::kBatch) finish();
    return;
  }
  const Matrix& basis = objective_->basis;
  features_.noalias() =
      basis.lazyProduct(Eigen::Map<const Vector>(features, basis.cols()));
  add_rounded(curve, weight);
}

void SumBuilder::finish() {
  if (waiting_ == 0) return;
  const double* trial = (*trial_)[0];
  const Index size = trial_->stride();
  // A batch that is not full ends in copies of the trial point, with no weight.
  std::fill(curves_ + waiting_, curves_ + Simd::kBatch, trial);
  double squares[Simd::kBatch];
  double factors[Simd::kBatch] = {};
  space_->simd->batch_squares(curves_, trial, squares, size);
  for (Index k = 0; k < waiting_; ++k) {
    const double one = 1;
    if (!is_safe(squares[k])) residual_.compute(curves_[k], *trial_, &one);
    factors[k] = add_exact(
        curves_[k], weights_[k],
        is_safe(squares[k]) ? std::sqrt(squares[k]) : residual_.length());
  }
  space_->simd->batch_add(curves_, trial, factors, sums_.pull[0], size);
  waiting_ = 0;
}

Index SumBuilder::add_distant(const double* weights, double* squares,
                              Index first, Index count, double nearest) {
  constexpr double kSurely = 1 + 1e-9;  // farther, however a sum is rounded
  const double near =
      kSurely *
      std::max(std::min(sums_.nearest.distance, nearest), resolution_);
  const double lightest = objective_->lightest();
  const double share = 1 / objective_->weight;
  double risk = 0;
  double curvature = 0;
  Index i = first;
  for (; i < count; ++i) {
    const bool counts = weights[i] > lightest;
    const double distance = std::sqrt(squares[i]);
    if (counts && !(is_safe(squares[i]) && distance > near)) break;
    squares[i] = counts ? weights[i] * share / distance : 0;
    risk += counts ? weights[i] * share * distance : 0;
    curvature += squares[i];
  }
  sums_.risk += risk;
  sums_.curvature(0, 0) += curvature;
  return i;
}

// Adds all but the pull, and returns the residual's factor in that.
double SumBuilder::add_exact(const double* curve, double weight,
                             double distance) {
  sums_.risk += weight * distance;
  if (distance == 0 || (distance <= resolution_ && coincides(curve))) {
    sums_.offer(0, weight, curve);
    return 0;
  }
  const double factor = weight / distance;
  if (distance > sums_.nearest.distance) {
    sums_.curvature(0, 0) += factor;
  } else {
    sums_.offer(distance, weight, curve);
  }
  if (trial_->points() == 1) {
    if (*curve < *(*trial_)[0]) {
      sums_.below = std::max(sums_.below, *curve);
    } else {
      sums_.above = std::min(sums_.above, *curve);
    }
  }
  return factor;
}

void SumBuilder::add_rounded(const double* curve, double weight) {
  residual_.compute(curve, *trial_, features_.data());
  const double distance = residual_.length();
  if (distance <= std::max(objective_->rounding, resolution_))
    sums_.touch(curve);
  const double longer = std::max(distance, objective_->rounding);
  sums_.risk += weight * (longer + distance * (distance / longer)) / 2;
  if (space_->scatter) sums_.risk = kMissing;
  const double factor = weight * residual_.gap_factor() / longer;
  for (Index k = 0; k < features_.size(); ++k) {
    space_->simd->add(sums_.pull[k], residual_.values(), factor * features_[k],
                      sums_.pull.stride());
  }
  outer_.noalias() = factor * features_.lazyProduct(features_.transpose());
  if (residual_.whole()) {
    sums_.curvature += outer_;
    return;
  }
  if (sums_.gap_curvature.count() == 0) {
    sums_.gap_curvature = Curves(outer_.size(), trial_->points());
  }
  for (Index k = 0; k < outer_.size(); ++k) {
    space_->simd->add(sums_.gap_curvature[k], residual_.seen(), outer_(k),
                      sums_.gap_curvature.stride());
  }
}

bool SumBuilder::coincides(const double* curve) const {
  const Eigen::Map<const Row> values(curve, trial_->points());
  const Eigen::Map<const Row> trial((*trial_)[0], trial_->points());
  return ((values - trial).array().abs() <= kRounding * trial.array().abs())
      .all();
}

}  // namespace condmedian
