// The weighted least-squares equations of a spline, summed a tile of rows at a
// time, so that no matrix of rows by features is ever held.
#ifndef CONDMEDIAN_CORE_SPLINE_EQUATIONS_H_
#define CONDMEDIAN_CORE_SPLINE_EQUATIONS_H_

#include <vector>

#include "core/base/cholesky.h"
#include "core/rows/data.h"
#include "core/spline/basis.h"

namespace condmedian {

// What one step of Weiszfeld's iteration needs. A row's weight there is its own
// over its distance.
struct Equations {
  Curves gram;       // the upper triangle of the sum of weight * x x'
  Curves pull;       // the sum of weight * x * residual
  Vector distances;  // NaN for a row that does not count
  Vector shares;     // of its points that each row observes
  // For each kind of dependence, how much the pulls' sums within its groups
  // exceed those of independent rows.
  Row excess;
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
  // The clusters, the blocks of time, both or neither.
  const std::vector<const int*>& groupings() const { return groupings_; }

  // Spares every later pass a transposition, if there is room.
  void keep() { data_ = data_.keeping(space_, order_, threads_); }

  // A distance under `rounding` weighs as that one does.
  Equations equations(const Basis& basis, const Curves& coefficients,
                      double rounding) const;
  Curves gram(const Basis& basis, const Row& weights) const;
  // Like `excess`, for each term's weighted features.
  Row feature_excess(const Basis& basis, const int* labels) const;

 private:
  Data data_;
  const Space& space_;
  Threads& threads_;
  std::vector<Index> order_;
  std::vector<const int*> groupings_;
};

// The inverse of the Gram matrix with a ridge for each feature. The ridges gain
// a trace of the diagonal, which outweighs its rounding.
Inverse penalized_inverse(const Simd& simd, Curves gram, Row& ridges,
                          Threads& threads);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_SPLINE_EQUATIONS_H_
