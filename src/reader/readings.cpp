// Walks through sorted readings.
#include "reader/readings.h"

#include <algorithm>
#include <cmath>
#include <functional>

namespace condmedian {
namespace {

using Size = std::ptrdiff_t;

double snap(double time, const Lattice& stamps) {
  if (stamps.step == 0) return time;
  const double nearest =
      stamps.origin +
      std::floor((time - stamps.origin) / stamps.step + 0.5) * stamps.step;
  return std::abs(time - nearest) <= stamps.tolerance ? nearest : time;
}

struct Reading {
  double position;
  double value;
};

// Returns how many of the curve's readings went unused.
Size resample_curve(const std::vector<Reading>& curve, const Resampling& how,
                    double* out, Size stride) {
  const auto count = static_cast<Size>(curve.size());
  Size next = 0;
  Size used = 0;
  Size last_used = -1;
  for (const double point : how.grid) {
    while (next < count && curve[next].position < point - how.slack) ++next;
    if (next == count) break;
    const Reading& after = curve[next];
    const bool exact = after.position <= point + how.slack;
    const Reading& before = curve[exact || next == 0 ? next : next - 1];
    const double gap = after.position - before.position;
    if (exact || (next > 0 && gap <= how.max_gap + how.slack)) {
      *out = exact ? after.value
                   : before.value + (point - before.position) / gap *
                                        (after.value - before.value);
      used += std::min<Size>(next - last_used, exact ? 1 : 2);
      last_used = next;
    }
    out += stride;
  }
  return count - used;
}

}  // namespace

Cuts cut_readings(const Readings& readings, const Lattice& stamps,
                  const Lattice& periods, double* positions) {
  constexpr Size kAhead = 32;  // readings between prefetch and use
  Cuts cuts;
  int series = 0;
  for (Size k = 0; k < readings.count; ++k) {
    const int row = readings.order[k] - 1;
    const int ahead =
        readings.order[std::min(k + kAhead, readings.count - 1)] - 1;
    __builtin_prefetch(readings.times + ahead);
    if (readings.series) __builtin_prefetch(readings.series + ahead);
    const double time = snap(readings.times[row], stamps) - periods.origin;
    const double period =
        periods.step > 0 ? std::floor((time + periods.tolerance) / periods.step)
                         : 0;
    const int own = readings.series ? readings.series[row] : 0;
    positions[k] = time - period * periods.step;
    if (k == 0 || own != series || period != cuts.periods.back()) {
      cuts.firsts.push_back(static_cast<int>(k + 1));
      cuts.periods.push_back(period);
    } else if (positions[k] == positions[k - 1]) {
      cuts.ties.push_back(static_cast<int>(k + 1));
    }
    series = own;
  }
  return cuts;
}

double resample(const Readings& readings, const std::vector<int>& firsts,
                const double* values, const Resampling& how, double* curves) {
  const auto count = static_cast<Size>(firsts.size());
  std::vector<Reading> curve;
  Size unused = 0;
  for (Size i = 0; i < count; ++i) {
    const Size end = i + 1 < count ? firsts[i + 1] - 1 : readings.count;
    curve.clear();
    for (Size k = firsts[i] - 1; k < end; ++k) {
      const double value = values[readings.order[k] - 1];
      if (!std::isnan(value)) curve.push_back({readings.times[k], value});
    }
    unused += resample_curve(curve, how, curves + i, count);
  }
  return static_cast<double>(unused);
}

int remember(const std::vector<std::string>& keys,
             std::vector<std::uint64_t>& known) {
  const auto before = static_cast<Size>(known.size());
  for (const std::string& key : keys) {
    const std::uint64_t hash = std::hash<std::string>()(key);
    if (std::binary_search(known.begin(), known.begin() + before, hash))
      return static_cast<int>(static_cast<Size>(known.size()) - before + 1);
    known.push_back(hash);
  }
  std::sort(known.begin() + before, known.end());
  std::inplace_merge(known.begin(), known.begin() + before, known.end());
  return 0;
}

}  // namespace condmedian
