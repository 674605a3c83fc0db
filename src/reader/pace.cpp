// Tells a series' own step from missing readings, and from having no step.
#include "reader/pace.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace condmedian {
namespace {

using Size = std::ptrdiff_t;

constexpr Size kMostGaps = 20;  // to judge by, on each side
using Gaps = std::array<double, kMostGaps>;

bool is_alike(double gap, double step) {
  return std::abs(gap - step) <= kAlike * step;
}

Pace steady_pace(double step) { return {step, kHoleInSteps * step, true}; }

// Each is placed by counting the shorter ones, which takes no branch: a sort
// would cost more than all else that is done with an irregular reading.
Gaps sorted_gaps(const double* times, Size count) {
  Gaps gaps;
  gaps.fill(HUGE_VAL);
  for (Size j = 0; j < count; ++j) gaps[j] = times[j + 1] - times[j];
  Gaps sorted{};
  for (const double gap : gaps) {
    Size shorter = 0;
#pragma GCC unroll 20
    for (const double other : gaps) shorter += other < gap;
    sorted[shorter] = gap;
  }
  for (Size j = 1; j < count; ++j)
    sorted[j] = std::max(sorted[j], sorted[j - 1]);
  return sorted;
}

Pace pace_from(const double* times, Size count, const Pace& table) {
  const Gaps gaps = sorted_gaps(times, count);
  const auto holds_for_most = [&](auto test) {
    return std::count_if(gaps.begin(), gaps.begin() + count, test) > count / 2;
  };
  const double step = gaps[count / 2];
  if (table.steady && is_alike(step, table.step)) return table;
  // Missing readings can make most gaps two steps long, but hardly all of them.
  const bool plausible = step < table.step || kHoleInSteps * gaps[0] > step;
  if (plausible &&
      holds_for_most([&](double gap) { return is_alike(gap, step); })) {
    return steady_pace(step);
  }
  const auto is_whole_steps = [&](double gap) {
    return std::abs(std::remainder(gap, table.step)) <= kAlike * table.step;
  };
  if (table.steady && holds_for_most(is_whole_steps)) return table;
  return {step,
          std::max(table.longest, kHoleInLongGaps * gaps[count * 9 / 10 - 1]),
          false};
}

}  // namespace

TablePace table_pace(std::vector<double> gaps, double step, bool stepped) {
  std::sort(gaps.begin(), gaps.end());
  const auto count = static_cast<double>(gaps.size());
  // Type 7 of R's quantile().
  const auto quantile = [&](double share) {
    const double place = share * (count - 1);
    const double below = gaps[static_cast<Size>(place)];
    const double above = gaps[static_cast<Size>(std::ceil(place))];
    return below + (place - std::floor(place)) * (above - below);
  };
  const Pace stepless =
      gaps.empty()
          ? Pace{std::nan(""), 0}
          : Pace{quantile(0.5), kHoleInLongGaps * quantile(kNearlyAll)};
  const auto alike = static_cast<double>(
      std::count_if(gaps.begin(), gaps.end(),
                    [&](double gap) { return is_alike(gap, stepless.step); }));
  if (step > 0) return {steady_pace(step), stepless};
  const bool steady =
      stepped || (count >= kFewestGaps && alike / count >= kNearlyAll);
  return {steady ? steady_pace(stepless.step) : stepless, stepless};
}

Pace pace_before(const std::vector<double>& times, Size k, const Pace& table) {
  const Size gaps = static_cast<Size>(times.size()) - 1;
  if (gaps < kFewestGaps) return table;
  const Size count = std::min(gaps, kMostGaps);
  const auto from = [&](Size start) {
    return pace_from(&times[std::clamp<Size>(start, 0, gaps - count)], count,
                     table);
  };
  const Pace before = from(k - 1 - count);
  const Pace after = from(k);
  // A step says more than the lack of one.
  if (before.steady != after.steady) return before.steady ? before : after;
  return before.longest > after.longest ? before : after;
}

}  // namespace condmedian
