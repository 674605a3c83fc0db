// Weiszfeld's step, its extrapolation and its line search.
#include "core/solver/weiszfeld.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <utility>

namespace condmedian {
namespace {

// A smaller relative difference between two sums is rounding noise.
constexpr double kNoise = 1e-13;

double inner(const Matrix& a, const Matrix& b) {
  return a.cwiseProduct(b).sum();
}

// The norm, also where the squares would overflow or vanish.
double length_of(const Matrix& values) {
  constexpr double kSafe = 1e140;
  const double plain = values.norm();
  if (plain > 1 / kSafe && plain < kSafe) return plain;
  return Eigen::Map<const Vector>(values.data(), values.size()).stableNorm();
}

// Solves curvature * step = pull, leaving alone what the data do not determine.
Matrix solve(const Matrix& curvature, const Matrix& pull) {
  // Rows near the fit make the curvature far more uneven than the moments.
  constexpr double kSingular = 1e-14;
  const Matrix basis = orthonormal_basis(curvature, kSingular);
  const Matrix inverse = basis.transpose().lazyProduct(basis);
  return inverse.lazyProduct(pull);
}

// The weighted least-squares step; with gaps, each point has its own weights.
Matrix reweighted_step(const Sums& sums, const Matrix& pull) {
  if (sums.gap_curvature.count() == 0) return solve(sums.curvature, pull);
  if (pull.rows() == 1) {
    const Row curvature =
        sums.gap_curvature.view().array() + sums.curvature(0, 0);
    return (curvature.array() > 0).select(pull.array() / curvature.array(), 0);
  }
  Matrix step(pull.rows(), pull.cols());
  for (Index j = 0; j < pull.cols(); ++j) {
    const Vector elements = sums.gap_curvature.view().col(j);
    const Eigen::Map<const Matrix> extra(elements.data(), pull.rows(),
                                         pull.rows());
    step.col(j) = solve(sums.curvature + extra, pull.col(j));
  }
  return step;
}

// With one point to a curve, an even split of the weight makes a whole interval
// optimal. Take its middle, as median() does.
double middle_of_optima(double point, const Sums& sums, double tilt) {
  constexpr double kEven = 1e-12;
  const double pull = *sums.pull[0] + tilt;
  const double held = sums.nearest.distance == 0 ? sums.nearest.weight : 0;
  const bool flat_below = std::abs(pull + held) < kEven;
  const bool flat_above = std::abs(pull - held) < kEven;
  if (!flat_below && !flat_above) return point;
  return (flat_below ? sums.below : point) / 2 +
         (flat_above ? sums.above : point) / 2;
}

}  // namespace

void Anderson::remember(const Matrix& moved, const Matrix& step_change) {
  const double size = length_of(step_change);
  if (!(size > kNoise * length_of(moved))) return;
  step_changes_.resize(kDepth);
  goal_changes_.resize(kDepth);
  const Index slot = stored_++ % kDepth;
  step_changes_[slot] = step_change / size;
  goal_changes_[slot] = (moved + step_change) / size;
  for (Index k = 0; k < std::min(stored_, kDepth); ++k) {
    gram_(slot, k) = inner(step_changes_[slot], step_changes_[k]);
    gram_(k, slot) = gram_(slot, k);
  }
}

Matrix Anderson::extrapolate(const Matrix& step) const {
  // No more history than there are unknowns: older steps would only blur it.
  const Index depth = std::min({stored_, kDepth, step.size()});
  std::vector<Index> slots(depth);
  for (Index k = 0; k < depth; ++k) slots[k] = (stored_ - 1 - k) % kDepth;

  constexpr double kRidge = 1e-12;  // successive steps can be parallel
  Eigen::MatrixXd gram = kRidge * Eigen::MatrixXd::Identity(depth, depth);
  Vector overlap(depth);
  for (Index k = 0; k < depth; ++k) {
    overlap[k] = inner(step_changes_[slots[k]], step);
    for (Index l = 0; l < depth; ++l) gram(k, l) += gram_(slots[k], slots[l]);
  }
  const Vector mix = gram.ldlt().solve(overlap);
  Matrix direction = step;
  for (Index k = 0; k < depth; ++k) {
    direction -= mix[k] * goal_changes_[slots[k]];
  }
  return direction;
}

Weiszfeld::Weiszfeld(const Matrix& start, Stopping stopping, Row tilt)
    : stopping_(stopping),
      tilt_(std::move(tilt)),
      start_(start.row(0).head(tilt_.size())),
      trial_(start) {}

// Weiszfeld bounds every distance by a quadratic. Here the nearest row keeps
// its exact distance, so the minimum of the bound is a soft threshold around
// that row. At the row itself this is the correction of Vardi and Zhang (2000);
// near it, it reaches an optimal row exactly instead of creeping up to it.
Weiszfeld::Evaluation Weiszfeld::examine(const Sums& sums) const {
  Evaluation tried{trial_.view(), sums.risk, sums.pull.view(), {}, {},
                   false,         0,         sums.touched};
  if (tilt_.size() > 0) {
    tried.descent.row(0) += tilt_;
    tried.risk -= tilt_.dot(tried.point.row(0) - start_);
  }
  const Nearest& nearest = sums.nearest;
  if (nearest.weight == 0) {
    tried.step = reweighted_step(sums, tried.descent);
  } else {
    if (nearest.distance == 0) tried.point = nearest.curve;
    const Matrix to_row = nearest.curve - tried.point;
    const double curvature = sums.curvature(0, 0);
    const double own =
        nearest.distance > 0 ? nearest.weight / nearest.distance : 0;
    // The pull of the other rows' bound, at the nearest row.
    const Matrix others = tried.descent - (own + curvature) * to_row;
    const double strength = length_of(others);
    tried.nearest = nearest.curve;
    tried.lands = strength <= nearest.weight;
    const double excess = tried.lands ? 0 : 1 - nearest.weight / strength;
    tried.step = to_row;
    if (!tried.lands) tried.step += (excess / curvature) * others;
    if (nearest.distance == 0) tried.descent *= excess;
  }

  // A point whose step is lost in rounding is as good as a double can make it.
  const auto movable =
      tried.step.cwiseAbs().colwise().maxCoeff().array() >
      kEpsilon * tried.point.cwiseAbs().colwise().sum().array();
  tried.violation = std::sqrt(
      movable.select(tried.descent.colwise().squaredNorm().array(), 0).sum());
  return tried;
}

void Weiszfeld::update(const Sums& sums) {
  Evaluation tried = examine(sums);
  ++evaluations_;
  // Where kinks meet, rounding in large values stirs the small ones for ever.
  // A long search therefore ends once its steps are rounding in the largest.
  constexpr Index kLongSearch = 64;
  const bool stalled = evaluations_ > kLongSearch &&
                       tried.step.cwiseAbs().maxCoeff() <=
                           4 * kEpsilon * tried.point.cwiseAbs().maxCoeff();
  converged_ = tried.violation <= stopping_.tolerance || stalled;
  done_ = converged_ || evaluations_ >= stopping_.evaluations;
  if (converged_) {
    best_ = std::move(tried);
    // Such a pass costs much and is often the only one, so its step is taken.
    if (std::isnan(best_.risk)) best_.point += best_.step;
    if (best_.point.size() == 1 && sums.nearest.weight > 0) {
      best_.point(0) = middle_of_optima(best_.point(0), sums, tilt_.sum());
    }
  } else if (evaluations_ == 1) {
    best_ = origin_ = std::move(tried);
    set_out(false);
  } else if (!std::isnan(tried.risk)) {
    search(std::move(tried));
  } else if (extrapolated_ && tried.violation > origin_.violation) {
    anderson_.forget();
    set_out(false);
  } else {
    accept(std::move(tried));
  }
}

// Rounding off the distances leaves the solution just short of a row that is
// the exact one, such as a curve of zeros that most rows share. It is moved
// onto that row.
Matrix Weiszfeld::solution(const Objective& objective) const {
  constexpr double kRadii =
      100;  // of the rounding: a slope can be this far off
  Matrix coefficients = objective.basis.transpose().lazyProduct(best_.point);
  for (Index j = 0; j < best_.touched.size(); ++j) {
    const double value = best_.touched[j];
    const Vector exact = value * Vector::Unit(best_.point.rows(), 0);
    if ((best_.point.col(j) - exact).norm() <=
        kRadii * std::max(objective.rounding, kEpsilon * std::abs(value)))
      coefficients.col(j) = value * Vector::Unit(coefficients.rows(), 0);
  }
  return coefficients;
}

// Near the optimum, and beside huge outliers, risks agree to the last digit.
// The slopes at the two ends of the step then tell which is lower.
bool Weiszfeld::improves(const Evaluation& tried, double slope) const {
  if (slope >= 0 || (!extrapolated_ && tries_ == 1)) return true;
  const double gain = best_.risk - tried.risk;
  if (std::abs(gain) > kNoise * std::abs(best_.risk)) return gain > 0;
  return slope + first_slope_ > 0;
}

// Lengthens a step that leaves the slope as it was, and shortens one that
// raises the risk: the weak Wolfe conditions, which kinks do not upset.
void Weiszfeld::search(Evaluation tried) {
  constexpr double kStillSteep = 0.9;
  constexpr int kRetreats = 3;   // before giving up an extrapolation
  constexpr int kTries = 24;     // before taking the best so far
  constexpr double kFactor = 4;  // between lengths, until one brackets

  ++tries_;
  const double slope = inner(tried.descent, direction_);
  if (!improves(tried, slope)) {
    too_long_ = length_;
  } else if (slope <= kStillSteep * first_slope_ || tried.lands) {
    accept(std::move(tried));
    return;
  } else {
    too_short_ = length_;
    best_ = std::move(tried);
  }

  if (too_short_ == 0 && tries_ >= kRetreats) {
    anderson_.forget();
    set_out(false);
    return;
  }
  if (tries_ >= kTries) {
    accept(best_);
    return;
  }
  if (too_long_ == kInfinity) {
    length_ *= kFactor;
  } else if (too_short_ > 0) {
    length_ = (too_short_ + too_long_) / 2;
  } else {
    length_ /= kFactor;
  }
  trial_.view() = origin_.point + length_ * direction_;
}

void Weiszfeld::accept(Evaluation tried) {
  anderson_.remember(tried.point - origin_.point, tried.step - origin_.step);
  best_ = origin_ = std::move(tried);
  set_out(!anderson_.empty() && !origin_.lands);
}

void Weiszfeld::set_out(bool extrapolate) {
  // Seen from very far away the bulk of the rows is one kink, which steps
  // approach a digit at a time. So a slow search now and then tries a row.
  constexpr Index kPatience = 24;
  const bool jump =
      evaluations_ >= last_jump_ + kPatience && origin_.nearest.size() > 0;
  if (jump) {
    last_jump_ = evaluations_;
    direction_ = origin_.nearest - origin_.point;
  } else if (extrapolate) {
    direction_ = anderson_.extrapolate(origin_.step);
  }
  extrapolated_ =
      (jump || extrapolate) && inner(origin_.descent, direction_) > 0;
  if (!extrapolated_) direction_ = origin_.step;
  first_slope_ = inner(origin_.descent, direction_);
  length_ = 1;
  too_short_ = 0;
  too_long_ = kInfinity;
  tries_ = 0;
  if (origin_.lands || (jump && extrapolated_)) {
    trial_.view() = origin_.nearest;
  } else {
    trial_.view() = origin_.point + direction_;
  }
}

}  // namespace condmedian
