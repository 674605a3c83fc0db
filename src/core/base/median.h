// The weighted median of numbers.
#ifndef CONDMEDIAN_CORE_BASE_MEDIAN_H_
#define CONDMEDIAN_CORE_BASE_MEDIAN_H_

#include <utility>
#include <vector>

#include "core/base/types.h"

namespace condmedian {

struct Weighted {
  double value;
  double weight;
  Index index;  // settles ties
};

// Moves to the front the items that come before the last one, and that one
// next. Returns its place, and adds up the weight before it. It has no branch,
// which the processor could not guess.
inline Weighted* split_at_last(Weighted* first, Weighted* last, double& below) {
  const Weighted pivot = *--last;
  for (Weighted* next = first; next != last; ++next) {
    const Weighted item = *next;
    const int before = static_cast<int>(item.value < pivot.value) |
                       (static_cast<int>(item.value == pivot.value) &
                        static_cast<int>(item.index < pivot.index));
    *next = *first;
    *first = item;
    first += before;
    below += before * item.weight;
  }
  std::swap(*first, *last);
  return first;
}

// The least item that has more than `wanted` of weight at or below it. The
// lesser ones are moved before it, and their weight is taken from `wanted`.
inline Weighted* select_by_weight(Weighted* first, Weighted* last,
                                  double& wanted) {
  // Pivots come from places that follow no pattern of the data.
  for (double place = kGolden; last - first > 1;
       place += place < 1 - kGolden ? kGolden : kGolden - 1) {
    std::swap(first[static_cast<Index>(place *
                                       static_cast<double>(last - first - 1))],
              last[-1]);
    double below = 0;
    Weighted* pivot = split_at_last(first, last, below);
    if (below > wanted && pivot != first) {
      last = pivot;
    } else if (below + pivot->weight > wanted || pivot + 1 == last) {
      wanted -= below;
      return pivot;
    } else {
      wanted -= below + pivot->weight;
      first = pivot + 1;
    }
  }
  return first;
}

inline double total_weight(const std::vector<Weighted>& items) {
  double total = 0;
  for (const Weighted& item : items) total += item.weight;
  return total;
}

// The least item that has more than `share` of the weight at or below it.
// Reorders the items.
inline Weighted weighted_quantile(std::vector<Weighted>& items, double share) {
  double wanted = share * total_weight(items);
  return *select_by_weight(items.data(), items.data() + items.size(), wanted);
}

// The same for values and weights side by side.
inline Weighted weighted_quantile(const Vector& values, const Vector& weights,
                                  double share) {
  std::vector<Weighted> items(values.size());
  for (Index i = 0; i < values.size(); ++i)
    items[i] = {values[i], weights[i], i};
  return weighted_quantile(items, share);
}

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_BASE_MEDIAN_H_
