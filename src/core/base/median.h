// The weighted median of numbers.
#ifndef CONDMEDIAN_CORE_BASE_MEDIAN_H_
#define CONDMEDIAN_CORE_BASE_MEDIAN_H_

#include <algorithm>
#include <vector>

#include "core/base/types.h"

namespace condmedian {

struct Weighted {
  double value;
  double weight;
  Index
      index;  // settles ties, so that the answer does not depend on the library
};

// The least item that has more than `share` of the weight at or below it.
// Reorders the items.
inline Weighted weighted_quantile(std::vector<Weighted>& items, double share) {
  const auto weight_of = [](auto first, auto last) {
    double total = 0;
    for (; first != last; ++first) total += first->weight;
    return total;
  };
  auto first = items.begin();
  auto last = items.end();
  double wanted = share * weight_of(first, last);
  while (last - first > 1) {
    const auto middle = first + (last - first) / 2;
    std::nth_element(
        first, middle, last, [](const Weighted& a, const Weighted& b) {
          return a.value < b.value || (a.value == b.value && a.index < b.index);
        });
    const double below = weight_of(first, middle);
    if (below > wanted) {
      last = middle;
    } else {
      wanted -= below;
      first = middle;
    }
  }
  return *first;
}

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_BASE_MEDIAN_H_
