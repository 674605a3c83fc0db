// Weighted quantiles of numbers.
#ifndef CONDMEDIAN_CORE_BASE_QUANTILE_H_
#define CONDMEDIAN_CORE_BASE_QUANTILE_H_

#include <cmath>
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

// Replaces each of some ascending weights by the value at which the items' own
// pass it. Each search narrows those of the others.
// NOLINTNEXTLINE(misc-no-recursion)
inline void select_each(Weighted* first, Weighted* last,
                        Eigen::Ref<Row> wanted) {
  if (wanted.size() == 0) return;
  const Index middle = wanted.size() / 2;
  auto later = wanted.tail(wanted.size() - middle - 1);
  double left = wanted[middle];
  Weighted* found = select_by_weight(first, last, left);
  later.array() -= wanted[middle] - left;
  wanted[middle] = found->value;
  // Both sides need the item itself, and either may move it.
  const Weighted item = *found;
  select_each(first, found + 1, wanted.head(middle));
  *found = item;
  select_each(found, last, later);
}

// The values that are not NaN, with their weights and their places.
template <class Values>
std::vector<Weighted> known_items(const Values& values, const Vector& weights,
                                  double& total) {
  std::vector<Weighted> items;
  items.reserve(values.size());
  total = 0;
  for (Index i = 0; i < values.size(); ++i) {
    if (std::isnan(values[i])) continue;
    items.push_back({values[i], weights[i], i});
    total += weights[i];
  }
  return items;
}

// The least value that has more than `share` of the weight at or below it.
inline Weighted weighted_quantile(const Vector& values, const Vector& weights,
                                  double share) {
  double total = 0;
  std::vector<Weighted> items = known_items(values, weights, total);
  if (items.empty()) return {kMissing, 0, 0};
  double wanted = share * total;
  return *select_by_weight(items.data(), items.data() + items.size(), wanted);
}

// The same at several ascending shares.
template <class Values>
Row weighted_quantiles(const Values& values, const Vector& weights,
                       const Row& shares) {
  double total = 0;
  std::vector<Weighted> items = known_items(values, weights, total);
  if (total == 0) return Row::Constant(shares.size(), kMissing);
  Row found = total * shares;
  select_each(items.data(), items.data() + items.size(), found);
  return found;
}

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_BASE_QUANTILE_H_
