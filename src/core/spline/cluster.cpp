// Eliminates the drift first, and then the few own features.
#include "core/spline/cluster.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/cholesky.h"
#include "core/base/product.h"

namespace condmedian {

Tridiagonal::Tridiagonal(const Row& weights, const ByTime& penalties)
    : variances(2, weights.size()),
      pivots_(weights.size()),
      below_(weights.size()) {
  const Index last = weights.size() - 1;
  double carried = 0;  // what the earlier times add to the pivot
  for (Index t = 0; t <= last; ++t) {
    const double link = penalties(1, t);
    const double own = weights[t] + penalties(0, t) + carried;
    pivots_[t] = 1 / std::sqrt(own + link);
    below_[t] = -link * pivots_[t];
    carried = link / (own + link) * own;
  }
  for (Index t = last; t >= 0; --t) {
    // A time's error is its own part, plus this share of the next one's.
    const double share = -below_[t] * pivots_[t];
    const double own = pivots_[t] * pivots_[t];
    const double next = t < last ? variances(0, t + 1) : 0;
    variances(0, t) = own + share * share * next;
    variances(1, t) = own + (1 - share) * (1 - share) * next;
  }
}

void Tridiagonal::forward(const Simd& simd, Curves& curves) const {
  Curves::View rows = curves.view();
  for (Index t = 0; t < pivots_.size(); ++t) {
    if (t > 0)
      simd.add(curves[t], curves[t - 1], -below_[t - 1], curves.stride());
    rows.row(t) *= pivots_[t];
  }
}

void Tridiagonal::backward(const Simd& simd, Curves& curves) const {
  Curves::View rows = curves.view();
  for (Index t = pivots_.size() - 1; t >= 0; --t) {
    rows.row(t) *= pivots_[t];
    if (t > 0)
      simd.add(curves[t - 1], curves[t], -below_[t - 1], curves.stride());
  }
}

Cluster::Cluster(const Simd& simd, std::vector<Index> rows, const Basis& own,
                 Curves features, const int* times, double pace, Row penalties,
                 const ByTime& factors)
    : simd_(&simd),
      own_(&own),
      rows_(std::move(rows)),
      features_(std::move(features)),
      penalties_(std::move(penalties)) {
  closeness_.setZero(2, times ? size_of(rows_) : 0);
  for (Index k = 0, node = 0; k < closeness_.cols(); ++k) {
    const int gap = k > 0 ? times[rows_[k]] - times[rows_[k - 1]] : 0;
    if (gap > 0) closeness_(1, node++) = pace / gap;
    nodes_.push_back(node);
  }
  closeness_.conservativeResize(2, this->times());
  closeness_.row(0).setOnes();
  factors_ = factors.size() == 0 ? closeness_ : closeness_ * factors;
}

void Cluster::weigh(Row weights) {
  weights_ = std::move(weights);
  weighted_ = features_;
  weighted_.view().array().colwise() *= weights_.transpose().array();
  const Index terms = size_of(own_->terms());
  Row at_times = Row::Zero(times());
  for (Index k = 0; k < size_of(nodes_); ++k)
    at_times[nodes_[k]] += weights_[k];
  drift_ = {at_times, drift_penalties()};

  const Index count = own_->size();
  Curves sums(size(), count);
  add_sums(features_[0], 0, features_.count(), sums);
  drift_.forward(*simd_, sums);
  across_ = Curves(-sums.view().topRows(times()));
  Matrix block = sums.view().bottomRows(count);
  block.diagonal() *= 1 + kTrace;
  block.diagonal() += Vector(own_->by_feature(penalties_.head(terms)));
  root_ =
      small_root(block - product(*simd_, transposed(across_), across_).view());
}

Curves Cluster::forward(Curves curves) const {
  drift_.forward(*simd_, curves);
  Curves own(curves.view().bottomRows(root_.count()));
  add_product(*simd_, transposed(across_), curves, own);
  curves.view().bottomRows(own.count()) =
      product(*simd_, plain(root_), own).view();
  return curves;
}

Curves Cluster::backward(Curves curves) const {
  const Curves own = product(*simd_, transposed(root_),
                             Curves(curves.view().bottomRows(root_.count())));
  curves.view().bottomRows(own.count()) = own.view();
  add_product(*simd_, plain(across_), own, curves);
  drift_.backward(*simd_, curves);
  return curves;
}

void Cluster::add_sums(const double* values, Index first, Index count,
                       Curves& sums) const {
  const Index stride = sums.stride();
  for (Index k = 0; !nodes_.empty() && k < count; ++k) {
    simd_->add(sums[nodes_[first + k]], values + k * stride,
               weights_[first + k], stride);
  }
  simd_->multiply(
      {weighted_[first], weighted_.points(), count, 1, weighted_.stride()},
      values, sums[times()], stride, stride);
}

Curves Cluster::solve(const Curves& values) const {
  Curves sums(size(), values.points());
  add_sums(values[0], 0, values.count(), sums);
  return backward(forward(std::move(sums)));
}

// Points with gaps are fitted again without those rows, a run of like points at
// a time. To fill the gaps in instead would take hundreds of rounds where a
// cluster never observes a point.
Curves Cluster::fit(const Curves& values) const {
  Curves coefficients = solve(values);
  const auto gaps = values.view().array().isNaN();
  for (Index first = 0, end = 1; first < values.points(); first = end++) {
    if (!std::isnan(coefficients[0][first])) continue;
    while (end < values.points() && (gaps.col(end) == gaps.col(first)).all())
      ++end;
    Cluster seen = *this;
    seen.weigh(gaps.col(first).transpose().select(0, weights_));
    const Curves run(
        gaps.middleCols(first, end - first)
            .select(0, values.view().middleCols(first, end - first)));
    coefficients.view().middleCols(first, end - first) = seen.solve(run).view();
  }
  return coefficients;
}

Curves Cluster::at_rows(const Curves& coefficients, Index first,
                        Index count) const {
  Curves curves(count, coefficients.points());
  const Index stride = curves.stride();
  for (Index k = 0; !nodes_.empty() && k < count; ++k)
    std::copy_n(coefficients[nodes_[first + k]], stride, curves[k]);
  simd_->multiply(
      {features_[first], count, features_.points(), features_.stride(), 1},
      coefficients[times()], curves[0], stride, stride);
  return curves;
}

Curves Cluster::padded(const Curves& own) const {
  Curves all(size(), own.points());
  all.view().bottomRows(own.count()) = own.view();
  return all;
}

Curves Cluster::own_root() const {
  return backward(
      padded(Curves(Matrix::Identity(root_.count(), root_.count()))));
}

Row Cluster::row_variances(const Curves& own_root) const {
  Row variances = at_rows(own_root).view().rowwise().squaredNorm();
  if (times() > 0)
    variances += picked(Row(drift_.variances.row(0)).data(), nodes_);
  return variances;
}

ByTime Cluster::drift_squares(const Curves& coefficients) const {
  const Curves::ConstView rows = coefficients.view();
  ByTime squares = ByTime::Zero(2, times());
  for (Index t = 0; t < times(); ++t) {
    squares(0, t) = rows.row(t).squaredNorm();
    if (t > 0)
      squares(1, t - 1) = (rows.row(t) - rows.row(t - 1)).squaredNorm();
  }
  return squares;
}

ByTime Cluster::drift_penalties() const {
  return factors_.colwise() * penalties_.tail<2>().transpose().array();
}

ByTime Cluster::drift_moments(const Curves& coefficients,
                              double dispersion) const {
  return closeness_ *
         (drift_squares(coefficients) + dispersion * drift_.variances);
}

Row Cluster::squares(const Curves& coefficients) const {
  Row squares(penalties_.size());
  squares << own_->by_term(
      coefficients.view().bottomRows(own_->size()).rowwise().squaredNorm()),
      (factors_ * drift_squares(coefficients)).rowwise().sum().transpose();
  return squares;
}

Row Cluster::variances(const Curves& own_root) const {
  Row variances = squares(own_root);
  variances.tail<2>().array() +=
      (factors_ * drift_.variances).rowwise().sum().transpose();
  return variances;
}

Row Cluster::ranks() const {
  const ByTime penalties = drift_penalties();
  const Tridiagonal prior(Row::Zero(times()), penalties);
  Row ranks(penalties_.size());
  ranks << own_->by_term(Row::Ones(own_->size())),
      (penalties * prior.variances).rowwise().sum().transpose();
  return ranks;
}

}  // namespace condmedian
