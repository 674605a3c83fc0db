// Sorts the rows, and searches them.
#include "core/rows/neighbours.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace condmedian {

WindowRows thin(const Vector& weights, Index most) {
  const double lightest = (weights.array() > 0).count() <= most
                              ? 0
                              : weights.sum() / static_cast<double>(most);
  WindowRows kept;
  // One row is taken from each share of the light weight, at a place that no
  // rhythm of the rows can match.
  double passed = 0;
  double shares = 0;
  for (Index k = 0; k < weights.size(); ++k) {
    if (weights[k] == 0) continue;
    if (weights[k] < lightest) {
      passed += weights[k] / lightest;
      if (passed < shares + std::fmod((shares + 1) * kGolden, 1.0)) continue;
      ++shares;
    }
    kept.rows.push_back(k);
  }
  kept.weights.resize(size_of(kept.rows));
  for (Index k = 0; k < kept.weights.size(); ++k)
    kept.weights[k] = std::max(weights[kept.rows[k]], lightest);
  return kept;
}

WindowRows thin(const WindowRows& window, Index most) {
  WindowRows kept = thin(window.weights, most);
  for (Index& row : kept.rows) row = window.rows[row];
  return kept;
}

Neighbours::Neighbours(const Simd& simd, const Data& data, const Window& like)
    : simd_(simd), data_(data), rows_(data.size) {
  double most = -1;
  for (Index j = 0; data.size > 0 && j < data.covariates; ++j) {
    const Eigen::Map<const Vector> x(data.x + j * data.size, data.size);
    // Groups are numbered, so each is one bandwidth wide.
    const Window::Axis& axis = like.axes[j];
    const double windows = (x.maxCoeff() - x.minCoeff()) / axis.bandwidth;
    if (axis.period > 0 || windows <= most) continue;
    most = windows;
    axis_ = j;
  }
  std::vector<std::pair<double, Index>> keys(data.size);
  for (Index i = 0; i < data.size; ++i)
    keys[i] = {axis_ < 0 ? 0 : data.covariate(i, axis_), i};
  std::sort(keys.begin(), keys.end());
  for (Index i = 0; i < data.size; ++i) rows_[i] = keys[i].second;
  sorted_.copy(data, rows_);
}

Index Neighbours::place_of(double value) const {
  const double* x = sorted_.data().x + axis_ * data_.size;
  return std::lower_bound(x, x + data_.size, value) - x;
}

WindowRows Neighbours::within(const Window& window, bool ordered) const {
  // Of the heaviest row: all lighter ones change no digit that is shown.
  constexpr double kLightest = 1e-7;
  Index first = 0;
  Index end = data_.size;
  if (axis_ >= 0) {
    first = place_of(std::nextafter(
        window.axes[axis_].at - window.radius(axis_), -kInfinity));
    end = place_of(std::nextafter(window.axes[axis_].at + window.radius(axis_),
                                  kInfinity));
  }
  Vector weights(end - first);
  window.weigh(simd_, sorted_.data(), first, weights.size(), weights.data());
  const double lightest = first < end ? kLightest * weights.maxCoeff() : 0;
  std::vector<Index> places;
  places.reserve(weights.size());
  for (Index k = first; k < end; ++k) {
    if (weights[k - first] > lightest) places.push_back(k);
  }
  if (ordered)
    std::sort(places.begin(), places.end(),
              [&](Index a, Index b) { return rows_[a] < rows_[b]; });

  const Index count = size_of(places);
  WindowRows result{std::vector<Index>(count), Vector(count),
                    Matrix(count, window.feature_count())};
  for (Index k = 0; k < count; ++k) {
    result.rows[k] = rows_[places[k]];
    result.weights[k] = weights[places[k] - first];
    window.features(sorted_.data(), places[k], result.features.row(k).data());
  }
  return result;
}

double Neighbours::some_weight(const Window& window) const {
  constexpr Index kNearest = 512;  // on each side
  const Index middle = axis_ < 0 ? 0 : place_of(window.axes[axis_].at);
  const Index first = std::max<Index>(middle - kNearest, 0);
  Vector weights(std::min(middle + kNearest, data_.size) - first);
  window.weigh(simd_, sorted_.data(), first, weights.size(), weights.data());
  return weights.sum();
}

}  // namespace condmedian
