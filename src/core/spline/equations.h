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
void in_turn(Index count, Threads& threads, const Work& work,
             Index values = kWorthAThread) {
  std::atomic<Index> added{0};
  threads.for_each(
      count,
      [&](Index k) {
        const auto add = work(k);
        threads.wait_until(added, k);
        add();
        added.store(k + 1, std::memory_order_release);
      },
      values);
}

template <class Key>
std::vector<Index> sorted_by(std::vector<Index> rows, const Key* keys) {
  std::stable_sort(rows.begin(), rows.end(),
                   [&](Index a, Index b) { return keys[a] < keys[b]; });
  return rows;
}

// What one step of Weiszfeld's iteration needs, but for its Gram matrix.
struct Equations {
  Curves pull;       // the sum of weight * x * residual
  Vector weights;    // each row's own, over its distance
  Vector distances;  // NaN for a row that does not count
  Vector shares;     // of its points that each row observes
};

class SplineRows {
 public:
  // Only rows of positive weight count, and the data must have weights.
  SplineRows(Data data, const Space& space, const Basis& basis,
             Threads& threads);
  // Some of `all`, which must outlive them: the others' `weights` are zero.
  SplineRows(const SplineRows& all, const Vector& weights, Threads& threads);

  const Data& data() const { return data_; }
  const Space& space() const { return space_; }
  Threads& threads() const { return threads_; }
  const std::vector<Index>& order() const { return order_; }
  Eigen::Map<const Vector> weights() const {
    return {data_.weights, data_.size};
  }
  double weight() const { return weights().sum(); }

  // Spares every later pass a transposition, if there is room.
  void keep() { data_ = data_.keeping(space_, order_, threads_); }

  // A distance under `rounding` weighs as that one does.
  Equations equations(const Basis& basis, const Curves& coefficients,
                      double rounding) const;
  // The upper triangle of the sum of weight * x x'.
  Curves gram(const Basis& basis, const Vector& weights) const;

 private:
  Data data_;
  const Space& space_;
  Threads& threads_;
  std::vector<Index> order_;
  const SplineRows* all_ = nullptr;
};

// A Gram matrix only shapes the steps, and the pull decides where they end. So
// one whose weights are nearly right will do, and it is mended only for the
// rows whose weights have changed by more.
class RunningGram {
 public:
  const Curves& at(const SplineRows& rows, const Basis& basis,
                   const Vector& weights);
  // Leaves out the other features.
  void keep(const std::vector<Index>& features);

 private:
  Curves upper_;
  Vector weights_;
};

Curves symmetric(Curves upper);

Curves block_of(const Curves& matrix, const std::vector<Index>& rows,
                const std::vector<Index>& columns);

// Those of some rows whose weights are not zero.
std::vector<Index> nonzero(const std::vector<Index>& rows,
                           const Eigen::Ref<const Vector>& weights);

// The median of the distances that are not zero; NaN if there are none. A fit
// can pass through a row for each degree of freedom, so where that `fitted`
// share of the rows nears a half, a higher quantile is taken.
double typical_distance(const Vector& distances, const Vector& scale_weights,
                        double fitted = 0);

// The inverse of a Gram matrix with a ridge for each feature.
struct Penalized {
  Penalized(const Simd& simd, Curves gram, const Basis& basis,
            const Row& penalties, Threads& threads);

  Row ridges;  // with the trace of cholesky.h
  Inverse inverse;
  Row df;  // of each term
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_SPLINE_EQUATIONS_H_
