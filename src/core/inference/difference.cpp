// Subtracts two sets of sums, key by key.
#include "core/inference/difference.h"

#include <algorithm>
#include <map>

namespace condmedian {
namespace {

// The second's sums are multiplied by `ratio`.
Scores subtract(const Scores& first, const Scores& second, double ratio) {
  Scores result;
  std::map<Groups::Key, Index> places;
  for (const Scores* one : {&first, &second}) {
    for (const Groups::Key& key : one->keys) {
      if (places.emplace(key, size_of(result.keys)).second)
        result.keys.push_back(key);
    }
  }
  result.sums = Curves(size_of(result.keys), first.sums.points());
  result.sums.view().topRows(first.sums.count()) = first.sums.view();
  for (Index k = 0; k < second.sums.count(); ++k) {
    result.sums.view().row(places[second.keys[k]]) -=
        ratio * second.sums.view().row(k);
  }
  // Welch's degrees of freedom, but groups that are in both count once.
  const double a = first.sums.view().squaredNorm();
  const double b = ratio * ratio * second.sums.view().squaredNorm();
  const double welch =
      (a + b) * (a + b) / (a * a / first.df + b * b / second.df);
  const double distinct =
      static_cast<double>(result.keys.size()) /
      static_cast<double>(std::max(first.keys.size(), second.keys.size()));
  result.df = std::min(welch, distinct * std::max(first.df, second.df));
  return result;
}

}  // namespace

Influences difference(const Influences& first, const Influences& second) {
  for (const Influences* one : {&first, &second}) {
    if (one->obstacle != Obstacle::kNone) return {one->obstacle};
  }
  Influences result{Obstacle::kNone, first.centre - second.centre, first.unit};
  for (Index g = 0; g < size_of(first.groupings); ++g) {
    result.groupings.push_back(subtract(first.groupings[g], second.groupings[g],
                                        second.unit / first.unit));
  }
  return result;
}

}  // namespace condmedian
