// Each part moves by a bounded factor, so one absurd curve does little.
#include "core/forecast/running_band.h"

#include <algorithm>
#include <cmath>

namespace condmedian {
namespace {

// Where the errors are zero for long, a band must still be able to recover.
constexpr double kLeastCommon = 0.02;
constexpr double kLeastOther = 0.3;

}  // namespace

RunningBand::RunningBand(Index points, const Coverage& coverage,
                         double farthest)
    : coverage_(coverage),
      own_(Values::Ones(points)),
      farthest_(farthest),
      noted_(points) {}

RunningBand::Noted::Noted(Index points)
    : roots(Values::Zero(points)), usual_roots(roots) {}

// What skipped steps add has the shape of the fit's own scale.
void RunningBand::adjust(double added_variance, Values& scale,
                         Sides& widths) const {
  const auto squares = own_.square().square();
  const Values factor =
      common_ * common_ * (squares + added_variance * squares.mean()).sqrt();
  scale *= factor;
  for (int side = 0; side < 2; ++side) {
    widths[side] *= corrections_[side] * factor;
    widths[side] = (widths[side] > farthest_).select(farthest_, widths[side]);
  }
}

void RunningBand::note(const Values& errors, const Flags& resting,
                       const Values& scale, const Sides& widths) {
  constexpr double kLargestRoot = 10;
  double seen = 0;
  for (Index j = 0; j < errors.size(); ++j) {
    if (std::isnan(errors[j] + scale[j])) continue;
    const double size = std::abs(errors[j]);
    noted_.farthest = std::max(noted_.farthest, size);
    ++seen;
    if (resting[j]) continue;
    const double usual = std::sqrt(scale[j]);
    noted_.roots[j] += std::min(std::sqrt(size), kLargestRoot * usual);
    noted_.usual_roots[j] += usual;
  }
  if (seen == 0) return;
  const auto below = static_cast<double>((errors < -widths[0]).count());
  const auto above = static_cast<double>((errors > widths[1]).count());
  const double any = below + above > 0 ? 1 : 0;
  noted_.misses[0] += coverage_.whole ? any : below / seen;
  noted_.misses[1] += coverage_.whole ? any : above / seen;
  ++noted_.rows;
}

void RunningBand::learn_sizes() {
  constexpr double kCommonRate = 0.05;
  constexpr double kOwnRate = 0.02;
  constexpr double kLargestMean = 3;
  const double mean = noted_.roots.sum() / noted_.usual_roots.sum();
  common_ *= 1 + kCommonRate * (std::min(mean, kLargestMean) - 1);
  common_ = std::max(common_, kLeastCommon);
  // A point's own part learns faster at first.
  const double rate = std::max(kOwnRate, 1 / (20 + steps_++));
  const auto excess =
      (noted_.roots / noted_.usual_roots - mean) / std::max(mean, 1.0);
  own_ *= (noted_.usual_roots > 0).select(1 + rate * excess, 1);
  own_ = own_.max(kLeastOther);
}

void RunningBand::learn() {
  // For each standard deviation of a miss, on each side that it counts for.
  constexpr double kMissRate = 0.06;
  if (noted_.rows == 0) return;
  if (noted_.usual_roots.sum() > 0) learn_sizes();
  const double share = coverage_.whole ? 1 : 0.5;
  const double aim = share * coverage_.misses;
  for (int side = 0; side < 2; ++side) {
    const double more = noted_.misses[side] / noted_.rows - aim;
    corrections_[side] =
        std::max(corrections_[side] *
                     std::exp(share * kMissRate * more / std::sqrt(aim)),
                 kLeastOther);
  }
  farthest_ = std::max(farthest_, noted_.farthest);
  noted_ = Noted(own_.size());
}

}  // namespace condmedian
