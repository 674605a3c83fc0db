// Takes the median of each window in turn.
#include "core/estimate/scale.h"

#include <algorithm>
#include <cmath>

#include "core/base/median.h"

namespace condmedian {
namespace {

// Where the weight splits evenly, the middle of the two values, as by median().
double weighted_median(std::vector<Weighted>& items) {
  constexpr double kEven = 1e-12;
  const double lower = weighted_quantile(items, 0.5 - kEven).value;
  double total = 0;
  double up_to = 0;
  double next = kInfinity;
  for (const auto& [value, weight, index] : items) {
    total += weight;
    up_to += value <= lower ? weight : 0;
    next = std::min(next, value > lower ? value : kInfinity);
  }
  return up_to > (0.5 + kEven) * total ? lower : lower / 2 + next / 2;
}

}  // namespace

Row local_medians(const Neighbours& neighbours,
                  const std::vector<Window>& windows, const Row& values,
                  Threads& threads) {
  Row medians(windows.size());
  threads.for_each(medians.size(), [&](Index t) {
    const WindowRows window = neighbours.within(windows[t]);
    std::vector<Weighted> items;
    items.reserve(window.rows.size());
    for (Index k = 0; k < size_of(window.rows); ++k) {
      const double value = values[window.rows[k]];
      if (!std::isnan(value)) items.push_back({value, window.weights[k], k});
    }
    medians[t] = items.empty() ? kMissing : weighted_median(items);
  });
  return medians;
}

}  // namespace condmedian
