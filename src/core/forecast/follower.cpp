// Exponential smoothing with bounded steps, weighed by recursive least squares.
#include "core/forecast/follower.h"

#include <algorithm>
#include <cmath>

#include "core/base/cholesky.h"

namespace condmedian {
namespace {

// The share of the way that each running mean moves in a step. The weights
// make up for most of what other rates would change.
constexpr double kFastRate = 0.3;
constexpr double kSlowRate = 0.06;
constexpr double kCycleRate = 0.25;
constexpr double kSizeRate = 0.02;

constexpr double kUsualReach = 2;  // typical lengths
constexpr double kGrowth = 3;

}  // namespace

Follower::Memory::Memory(Index points, Index period)
    : last(Row::Zero(points)),
      fast(last),
      slow(last),
      plain(last),
      cycle(Matrix::Zero(period, points)) {}

void Follower::Memory::take(Index step, const Row& residual,
                            const Prospect& row, double jump) {
  last = residual;
  slow += jump * (residual - slow);
  auto phase = cycle.row(step % cycle.rows());
  phase += kCycleRate * (residual - slow - phase);
  slow += kSlowRate * (residual - slow);
  const double rate = kFastRate + jump * (1 - kFastRate);
  fast += rate * (residual - fast);
  plain += rate * (row.size * residual - plain);
  along += rate * (residual.dot(row.median) - along);
  square += rate * (row.median.squaredNorm() - square);
  longest = std::max(longest, residual.norm());
}

void Follower::Regression::add(const Simd& simd, const Gram& products,
                               const Weights& pulls) {
  constexpr double kKept = 0.99;
  constexpr double kRidge = 5;  // as from so many typical rows with no memory
  gram = kKept * gram + products;
  pull = kKept * pull + pulls;
  auto ridged = inverse.view().topLeftCorner<kFeatures, kFeatures>();
  ridged = gram;
  ridged.diagonal().array() += kRidge + kTrace * gram.diagonal().array();
  simd.invert(inverse[0], kFeatures, inverse.stride());
  weights = ridged.lazyProduct(pull);
}

Follower::Follower(const Simd& simd, Index points, Index period)
    : simd_(&simd),
      memory_(points, period),
      echo_(0, 0),
      sizes_(Row::Zero(points)),
      axis_(sizes_),
      // How the end of one curve carries into the next: to 5% by its middle.
      fading_((-6 * Row::LinSpaced(points, 1, static_cast<double>(points)) /
               static_cast<double>(points))
                  .array()
                  .exp()),
      reach_(kUsualReach),
      overshoot_(sizes_),
      features_(kFeatures, points) {}

// The last two features serve a series that is off by a factor, or by a
// constant. No forecast is longer than every residual so far, or skipping steps
// could blow it up.
void Follower::predict(const Memory& memory, Index step, const Prospect& row,
                       Row& out) {
  const Index points = row.median.size();
  features_.row(0) = memory.last;
  features_.row(1) = memory.fast;
  features_.row(2) = memory.slow;
  features_.row(3) = memory.cycle.row(step % memory.cycle.rows());
  features_.row(4) = memory.last[points - 1] *
                     std::sqrt(static_cast<double>(points)) *
                     fading_.cwiseProduct(axis_);
  features_.row(5) =
      memory.along / (memory.square + typical_ * typical_) * row.median;
  features_.row(6) = memory.plain / row.size;
  for (int k = 0; k < kFeatures; ++k) levels_[k] = features_.row(k).dot(axis_);
  out = (parts_[0].weights - parts_[1].weights).dot(levels_) * axis_;
  for (int k = 0; k < kFeatures; ++k)
    out += parts_[1].weights[k] * features_.row(k);
  const double most = std::max(memory.longest, features_.row(6).norm());
  if (const double length = out.norm(); length > most) out *= most / length;
}

// The forecast stands in for the residual. Its unseen error carries into later
// steps, and the squares of those responses add up to their variance, as in
// Hyndman, Koehler, Ord and Snyder (2008, chapter 6).
void Follower::skip_step() {
  ++clock_;
  if (skipped_++ == 0) {
    // Alternating signs make a shape that has next to no level.
    const double both = parts_[0].error + parts_[1].error;
    const double level = both > 0 ? parts_[0].error / both : 1;
    response_ = Row::NullaryExpr(axis_.size(), [&](Index j) {
      return axis_[j] *
             (std::sqrt(level) + (j % 2 == 0 ? 1 : -1) * std::sqrt(1 - level));
    });
    echo_ = Memory(axis_.size(), memory_.cycle.rows());
    echo_.square = memory_.square;
  }
  predict(memory_, clock_, last_row_, scratch_);
  memory_.take(clock_, scratch_, last_row_);
  echo_.take(clock_, response_, last_row_);
  predict(echo_, clock_ + 1, last_row_, response_);
  added_variance_ += response_.squaredNorm();
}

const Row& Follower::expect(Index step, const Prospect& row) {
  constexpr Index kMostSkipped = 100;  // after which nothing more is forgotten
  while (taken_ > 0 && clock_ + 1 < step && skipped_ < kMostSkipped)
    skip_step();
  step_ = step;
  row_ = row;
  predict(memory_, step, row, forecast_);
  return forecast_;
}

// The share of an error that the memory takes. As in the recursion for a
// median, a step is bounded; and beyond twice the bound it shrinks again, so
// that an absurd curve moves nothing. The bound grows for as long as errors
// pass it in one direction, which is Kesten's (1958) sign of a lasting shift.
double Follower::pull_of(const Row& error, double length) {
  constexpr double kLeastCosine = 0.5;
  constexpr double kPower = 1.6;  // a week then reaches a shift of any size
  const bool lasts =
      error.dot(overshoot_) > kLeastCosine * length * overshoot_.norm();
  const double grown =
      std::min(std::max(kGrowth * reach_, std::pow(reach_, kPower)),
               2 * length / typical_);
  reach_ = std::max(lasts ? grown : reach_ / kGrowth, kUsualReach);
  const double within = reach_ * typical_ / length;
  overshoot_ = (length > kUsualReach * typical_ ? 1.0 : 0.0) * error;
  return within < 1 ? within * std::min(2 * within, 1.0) : 1;
}

// Weiszfeld's weight makes the loss an error's length, in typical lengths. The
// errors of a lasting shift count more. It leaves the features' shapes.
void Follower::weigh_features(const Row& error, double length) {
  const double huber = std::min(reach_ / kUsualReach, kGrowth) * typical_;
  const double weight = std::min(huber / length, 1.0) / (typical_ * typical_);
  scratch_ = forecast_ + error;
  Gram products;
  Weights pulls;
  for (int k = 0; k < kFeatures; ++k) {
    features_.row(k) -= levels_[k] * axis_;
    pulls[k] = features_.row(k).dot(scratch_);
    for (int l = 0; l <= k; ++l)
      products(k, l) = products(l, k) = features_.row(k).dot(features_.row(l));
  }
  parts_[0].add(*simd_, weight * levels_ * levels_.transpose(),
                weight * scratch_.dot(axis_) * levels_);
  parts_[1].add(*simd_, weight * products, weight * pulls);
}

void Follower::take(const Row& error) {
  constexpr double kLeastTypical = 0.01;
  const double length = error.norm();
  const double pull = pull_of(error, length);
  weigh_features(error, length);
  const double level = std::pow(pull * error.dot(axis_), 2);
  const double shape = std::max(std::pow(pull * length, 2) - level, 0.0);
  parts_[0].error += kSizeRate * (level - parts_[0].error);
  parts_[1].error += kSizeRate * (shape - parts_[1].error);

  // What a step has beyond the usual bound is a shift of every level.
  const double jump =
      std::max(1 - kUsualReach * typical_ / (pull * length), 0.0);
  scratch_ = forecast_ + pull * error;
  memory_.take(step_, scratch_, row_, jump);
  sizes_ += kSizeRate * (scratch_.cwiseAbs() - sizes_);
  axis_ = sizes_;
  axis_.normalize();
  // The first steps are longer, since the first guess may be far off.
  const double rate =
      std::max(0.1, 0.5 / std::sqrt(static_cast<double>(++taken_)));
  typical_ = std::max(typical_ * std::exp(length > typical_ ? rate : -rate),
                      kLeastTypical);
  clock_ = step_;
  skipped_ = 0;
  added_variance_ = 0;
  last_row_ = row_;
}

}  // namespace condmedian
