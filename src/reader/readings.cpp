// Walks through sorted readings.
#include "reader/readings.h"

#include <algorithm>
#include <cmath>
#include <functional>

namespace condmedian {
namespace {

using Size = std::ptrdiff_t;

// Calls `visit(place, times, k)` for each reading, in order. `times` are the
// distinct ones of its series, and its own is times[k].
template <typename Visit>
void walk_series(const Readings& readings, Visit visit) {
  std::vector<double> times;
  std::vector<char> later;  // whether each reading is, than the one before
  for (Size begin = 0, end = 0; begin < readings.count; begin = end) {
    times.clear();
    later.clear();
    for (; end < readings.count && readings.same_series(begin, end); ++end) {
      const int ahead = readings.row_ahead(end);
      __builtin_prefetch(readings.times + ahead);
      if (readings.series) __builtin_prefetch(readings.series + ahead);
      const double time = readings.times[readings.row(end)];
      later.push_back(static_cast<char>(times.empty() || time != times.back()));
      if (later.back()) times.push_back(time);
    }
    Size k = -1;
    for (Size place = begin; place < end; ++place) {
      k += later[place - begin];
      visit(place, times, k);
    }
  }
}

double snap(const std::vector<double>& times, Size k, const Lattice& stamps) {
  const double time = times[k];
  if (stamps.step == 0) return time;
  const double nearest =
      stamps.origin +
      std::floor((time - stamps.origin) / stamps.step + 0.5) * stamps.step;
  const double off = std::abs(time - nearest);
  if (off == 0 || off > stamps.tolerance) return time;
  // A faster series is held to a tolerance of its own.
  const auto is_near = [&](Size other) {
    return other >= 0 && other < static_cast<Size>(times.size()) &&
           2 * std::abs(times[other] - time) <= stamps.step;
  };
  if (!is_near(k - 1) && !is_near(k + 1)) return nearest;
  const double step = pace_before(times, k, {}).step;
  const bool faster = step > 0 && kHoleInSteps * step < stamps.step;
  return faster && off > kAlike * step ? time : nearest;
}

}  // namespace

Cuts cut_readings(const Readings& readings, const Lattice& stamps,
                  const Lattice& periods, double* positions) {
  Cuts cuts;
  walk_series(readings, [&](Size place, const auto& times, Size k) {
    const double stamp = snap(times, k, stamps);
    const double time = stamp - periods.origin;
    const double period =
        periods.step > 0 ? std::floor((time + periods.tolerance) / periods.step)
                         : 0;
    positions[place] = time - period * periods.step;
    if (place == 0 || period != cuts.periods.back() ||
        (k == 0 && !readings.same_series(place - 1, place))) {
      cuts.firsts.push_back(static_cast<int>(place + 1));
      cuts.periods.push_back(period);
      cuts.moved.push_back(0);
    } else if (positions[place] == positions[place - 1]) {
      cuts.ties.push_back(static_cast<int>(place + 1));
    }
    const double move = std::abs(stamp - times[k]);
    cuts.moved.back() += move > stamps.fuzz;
    cuts.farthest = std::max(cuts.farthest, move);
  });
  return cuts;
}

void find_steps(const Readings& readings, double* steps) {
  walk_series(readings, [&](Size place, const auto& times, Size k) {
    const Pace pace = pace_before(times, k, {});
    steps[readings.row(place)] = pace.steady ? pace.step : 0;
  });
}

void find_starts(const Readings& readings, const Pace& table, double* starts) {
  walk_series(readings, [&](Size place, const auto& times, Size k) {
    const double gap = k > 0 ? times[k] - times[k - 1] : HUGE_VAL;
    const Pace pace = table.steady && gap == table.step
                          ? table
                          : pace_before(times, k, table);
    starts[readings.row(place)] =
        gap <= pace.longest ? times[k - 1] : times[k] - pace.step;
  });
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
