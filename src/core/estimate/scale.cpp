// Weighted medians by selection.
#include "core/estimate/scale.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace condmedian {
namespace {

using Weighted = std::pair<double, double>;  // a value, and its weight

// The least value that has more than `wanted` of the weight at or below it.
double select(std::vector<Weighted>::iterator first,
              std::vector<Weighted>::iterator last, double wanted) {
  while (last - first > 1) {
    const auto middle = first + (last - first) / 2;
    std::nth_element(
        first, middle, last,
        [](const Weighted& a, const Weighted& b) { return a.first < b.first; });
    double below = 0;
    for (auto item = first; item != middle; ++item) below += item->second;
    if (below > wanted) {
      last = middle;
    } else {
      wanted -= below;
      first = middle;
    }
  }
  return first->first;
}

// Where the weight splits evenly, the middle of the two values, as by median().
double weighted_median(std::vector<Weighted>& items) {
  constexpr double kEven = 1e-12;
  double total = 0;
  for (const Weighted& item : items) total += item.second;
  const double lower =
      select(items.begin(), items.end(), (0.5 - kEven) * total);
  double up_to = 0;
  double next = kInfinity;
  for (const auto& [value, weight] : items) {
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
      if (!std::isnan(value)) items.emplace_back(value, window.weights[k]);
    }
    medians[t] = items.empty() ? kMissing : weighted_median(items);
  });
  return medians;
}

}  // namespace condmedian
