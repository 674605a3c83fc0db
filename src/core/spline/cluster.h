// The equations of one cluster's own terms, when the common terms are given.
//
// Its coefficients are a drift at each of its times, and then those of its own
// features. J is their design, W the rows' weights and S the penalty, and
// K = J'WJ + S. The drift's part of K is tridiagonal, so a solve costs time in
// proportion to the rows.
//
// There is a penalty for each own term, and then two for the drift: on its
// squared level, and on its squared steps. Together those two are the precision
// of a first-order autoregression. Each level and each step has a factor of its
// own on that penalty.
#ifndef CONDMEDIAN_CORE_SPLINE_CLUSTER_H_
#define CONDMEDIAN_CORE_SPLINE_CLUSTER_H_

#include <vector>

#include "core/spline/basis.h"

namespace condmedian {

// A column for each time of a drift: a number for its level, and one for the
// step to the next. The last time's step counts for nothing.
using ByTime = Eigen::Array2Xd;

// Cholesky's factor L of diag(weights + levels) + D' diag(steps) D, where D
// takes differences.
class Tridiagonal {
 public:
  Tridiagonal() = default;
  Tridiagonal(const Row& weights, const ByTime& penalties);

  // These multiply the first curves by L^-1, and by its transpose.
  void forward(const Simd& simd, Curves& curves) const;
  void backward(const Simd& simd, Curves& curves) const;

  ByTime variances;  // under the inverse

 private:
  Row pivots_;  // one over L's diagonal
  Row below_;   // L's subdiagonal
};

class Cluster {
 public:
  // The `rows` are in order of their `times`, which are null without a drift.
  // Times that are `pace` apart have a closeness of one. `features` has a curve
  // of the `own` basis for each row. Empty `factors` stand for ones.
  Cluster(const Simd& simd, std::vector<Index> rows, const Basis& own,
          Curves features, const int* times, double pace, Row penalties,
          const ByTime& factors);

  // Factors K as L L', which all that follows needs.
  void weigh(Row weights);

  const std::vector<Index>& rows() const { return rows_; }
  const Row& weights() const { return weights_; }
  const Row& penalties() const { return penalties_; }
  Index times() const { return nodes_.empty() ? 0 : nodes_.back() + 1; }
  Index size() const { return times() + own_->size(); }

  // These multiply a curve for each coefficient by L^-1, and by its transpose.
  Curves forward(Curves curves) const;
  Curves backward(Curves curves) const;

  // Adds J'W X to `sums`, for `count` rows from the `first`. Their curves X
  // start at `values`, and have the stride of the sums.
  void add_sums(const double* values, Index first, Index count,
                Curves& sums) const;
  // The coefficients that fit a curve for each row, in which NaN is a gap.
  Curves fit(const Curves& values) const;
  // J * coefficients, for all the rows or for the k-th alone.
  Curves at_rows(const Curves& coefficients) const {
    return at_rows(coefficients, 0, size_of(rows_));
  }
  Curves at_row(const Curves& coefficients, Index k) const {
    return at_rows(coefficients, k, 1);
  }
  // Curves for the own features, after zeros for the drift.
  Curves padded(const Curves& own) const;

  // U, such that K^-1 is U U' plus the inverse of the drift's part.
  Curves own_root() const;
  // The diagonal of J K^-1 J'.
  Row row_variances(const Curves& own_root) const;
  // For each penalty, with its matrix P: the sum of c'Pc over the columns c;
  // the trace of K^-1 P; and the trace of S^-1 P times the penalty, which add
  // up to size().
  Row squares(const Curves& coefficients) const;
  Row variances(const Curves& own_root) const;
  Row ranks() const;
  // The expected squares of the drift's levels and steps, given the own terms.
  ByTime drift_moments(const Curves& coefficients, double dispersion) const;

 private:
  Curves solve(const Curves& values) const;
  ByTime drift_squares(const Curves& coefficients) const;
  ByTime drift_penalties() const;
  Curves at_rows(const Curves& coefficients, Index first, Index count) const;

  const Simd* simd_;
  const Basis* own_;
  std::vector<Index> rows_;
  std::vector<Index> nodes_;  // each row's place among the times
  ByTime closeness_;          // one, and that of each time to the next
  ByTime factors_;            // times that
  Curves features_;
  Row penalties_;

  Row weights_;
  Curves weighted_;  // W * features
  Tridiagonal drift_;
  Curves across_;  // minus L's block for the own features and the drift
  Curves root_;    // the inverse of its block for the own features
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_SPLINE_CLUSTER_H_
