// Eliminates the drift first, and then the few own features.
#include "core/spline/cluster.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/cholesky.h"
#include "core/base/product.h"

namespace condmedian {

Tridiagonal::Tridiagonal(const Row& weights, const Row& closeness, double level,
                         double step)
    : variances(weights.size()),
      pivots_(weights.size()),
      below_(weights.size()) {
  const Index last = weights.size() - 1;
  double carried = 0;  // what the earlier times add to the pivot
  for (Index t = 0; t <= last; ++t) {
    const double link = t < last ? step * closeness[t] : 0;
    const double own = weights[t] + level + carried;
    pivots_[t] = 1 / std::sqrt(own + link);
    below_[t] = -link * pivots_[t];
    carried = link / (own + link) * own;
  }
  for (Index t = last; t >= 0; --t) {
    // A time's error is its own part, plus this share of the next one's.
    const double share = -below_[t] * pivots_[t];
    const double own = pivots_[t] * pivots_[t];
    const double next = t < last ? variances[t + 1] : 0;
    variances[t] = own + share * share * next;
    if (t < last)
      steps += closeness[t] * (own + (1 - share) * (1 - share) * next);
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
                 Curves features, const int* times, double pace, Row penalties)
    : simd_(&simd),
      own_(&own),
      rows_(std::move(rows)),
      features_(std::move(features)),
      penalties_(std::move(penalties)) {
  std::vector<double> closeness;
  for (Index k = 0; times && k < size_of(rows_); ++k) {
    const int gap = k > 0 ? times[rows_[k]] - times[rows_[k - 1]] : 0;
    if (gap > 0) closeness.push_back(pace / gap);
    nodes_.push_back(size_of(closeness));
  }
  closeness_ = Row::Map(closeness.data(), size_of(closeness));
}

void Cluster::weigh(Row weights) {
  weights_ = std::move(weights);
  weighted_ = features_;
  weighted_.view().array().colwise() *= weights_.transpose().array();
  const Index terms = size_of(own_->terms());
  Row at_times = Row::Zero(times());
  for (Index k = 0; k < size_of(nodes_); ++k)
    at_times[nodes_[k]] += weights_[k];
  drift_ = {at_times, closeness_, penalties_[terms], penalties_[terms + 1]};

  const Index count = own_->size();
  Curves sums(size(), count);
  add_sums(features_[0], 0, features_.count(), sums);
  drift_.forward(*simd_, sums);
  across_ = Curves(-sums.view().topRows(times()));
  Matrix block = sums.view().bottomRows(count);
  block.diagonal() *= 1 + kTrace;
  block.diagonal() += own_->by_feature(penalties_.head(terms));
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
  if (times() > 0) variances += picked(drift_.variances.data(), nodes_);
  return variances;
}

Row Cluster::squares(const Curves& coefficients) const {
  const Curves::ConstView rows = coefficients.view();
  double steps = 0;
  for (Index t = 0; t < closeness_.size(); ++t)
    steps += closeness_[t] * (rows.row(t + 1) - rows.row(t)).squaredNorm();
  const Row each = rows.rowwise().squaredNorm();
  Row squares(penalties_.size());
  squares << own_->by_term(each.tail(own_->size())), each.head(times()).sum(),
      steps;
  return squares;
}

Row Cluster::variances(const Curves& own_root) const {
  Row variances = squares(own_root);
  variances.tail(2) += Eigen::RowVector2d(drift_.variances.sum(), drift_.steps);
  return variances;
}

Row Cluster::ranks() const {
  const double level = penalties_.tail(2)[0];
  const double step = penalties_.tail(2)[1];
  const Tridiagonal prior(Row::Zero(times()), closeness_, level, step);
  Row ranks(penalties_.size());
  ranks << own_->by_term(Row::Ones(own_->size())),
      level * prior.variances.sum(), step * prior.steps;
  return ranks;
}

}  // namespace condmedian
