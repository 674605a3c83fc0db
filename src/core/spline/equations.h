// The weighted least-squares equations of a spline, summed a tile of rows at a
// time, so that no matrix of rows by features is ever held.
#ifndef CONDMEDIAN_CORE_SPLINE_EQUATIONS_H_
#define CONDMEDIAN_CORE_SPLINE_EQUATIONS_H_

#include <algorithm>
#include <atomic>
#include <vector>

#include "core/base/cholesky.h"
#include "core/rows/data.h"
#include "core/spline/basis.h"

namespace condmedian {

// An odd number of cache lines, so that features do not evict each other.
constexpr Index kTileRows = 31 * kLine;

// In typical distances: a longer one would drown the others in its rounding.
constexpr double kLongestDistance = 1e9;

// work(k) returns a function that adds the k-th of `count` parts to the totals.
// Those are called in order, so no result depends on the number of threads.
template <class Work>
void in_turn(Index count, Threads& threads, const Work& work) {
  std::atomic<Index> added{0};
  threads.for_each(count, [&](Index k) {
    const auto add = work(k);
    threads.wait_until(added, k);
    add();
    added.store(k + 1, std::memory_order_release);
  });
}

template <class Key>
std::vector<Index> sorted_by(std::vector<Index> rows, const Key* keys) {
  std::stable_sort(rows.begin(), rows.end(),
                   [&](Index a, Index b) { return keys[a] < keys[b]; });
  return rows;
}

// What one step of Weiszfeld's iteration needs. A row's weight there is its own
// over its distance.
struct Equations {
  Curves gram;       // the upper triangle of the sum of weight * x x'
  Curves pull;       // the sum of weight * x * residual
  Vector distances;  // NaN for a row that does not count
  Vector shares;     // of its points that each row observes
};

class SplineRows {
 public:
  // Only rows of positive weight count, and the data must have weights.
  SplineRows(Data data, const Space& space, const Basis& basis,
             Threads& threads);

  const Data& data() const { return data_; }
  const Space& space() const { return space_; }
  Threads& threads() const { return threads_; }
  const std::vector<Index>& order() const { return order_; }
  double weight() const { return Row::Map(data_.weights, data_.size).sum(); }

  // Spares every later pass a transposition, if there is room.
  void keep() { data_ = data_.keeping(space_, order_, threads_); }

  // A distance under `rounding` weighs as that one does.
  Equations equations(const Basis& basis, const Curves& coefficients,
                      double rounding) const;
  Curves gram(const Basis& basis, const Row& weights) const;

 private:
  Data data_;
  const Space& space_;
  Threads& threads_;
  std::vector<Index> order_;
};

// The inverse of the Gram matrix with a ridge for each feature. The ridges gain
// the trace of cholesky.h.
Inverse penalized_inverse(const Simd& simd, Curves gram, Row& ridges,
                          Threads& threads);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_SPLINE_EQUATIONS_H_
