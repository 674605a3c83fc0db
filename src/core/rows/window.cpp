// The kernels, and the weights that they give.
#include "core/rows/window.h"

#include <algorithm>
#include <numeric>

namespace condmedian {

// The Gaussian kernel is in the vector loops.
double Window::shape(double u) const {
  if (kernel == Kernel::kUniform) return 1;
  if (u > 1 - kRim) return 0;
  if (kernel == Kernel::kTriangular) return 1 - u;
  if (kernel == Kernel::kTricube) {
    const double base = 1 - u * u * u;
    return base * base * base;
  }
  const double base = 1 - u * u;
  return kernel == Kernel::kBiweight ? base * base : base;
}

void Window::weigh(const Simd& simd, const Data& data, Index first, Index count,
                   double* out, const double* shrink) const {
  std::fill_n(out, count, 0.0);
  for (Index j = 0; j < size_of(axes); ++j) {
    const Axis& axis = axes[j];
    simd.add_offsets({axis.at, axis.bandwidth, axis.period,
                      axis.group ? 0 : (1 + kRim) * reach},
                     data.x + j * data.size + first, shrink, out, count);
  }
  if (kernel == Kernel::kGaussian) simd.gaussian(out, count);
  for (Index i = 0; kernel != Kernel::kGaussian && i < count; ++i) {
    out[i] = out[i] == kInfinity ? 0 : 1;
    for (Index j = 0; j < size_of(axes) && out[i] > 0; ++j) {
      const double apart = std::abs(offset(data, first + i, j));
      if (apart > 0)
        out[i] *= shape(apart / ((shrink ? shrink[i] : 1) * axes[j].bandwidth));
    }
  }
  for (Index i = 0; data.weights && i < count; ++i)
    out[i] *= data.weights[first + i];
  for (Index k = 0; held_out[0] > 0 && k < data.fold_columns; ++k) {
    const int* folds = data.folds + k * data.size + first;
    for (Index i = 0; i < count; ++i)
      out[i] *= static_cast<double>(folds[i] != held_out[k]);
  }
}

void Bounds::cover(const Window& window) {
  ranges_.resize(window.axes.size());
  for (Index j = 0; j < size_of(ranges_); ++j) {
    const Window::Axis& axis = window.axes[j];
    const double radius =
        window.radius(j) + 4 * kEpsilon * (std::abs(axis.at) + axis.period);
    ranges_[j] = {std::min(ranges_[j].low, axis.at - radius),
                  std::max(ranges_[j].high, axis.at + radius), axis.period};
  }
}

// Without branches, which the processor could not guess.
void Bounds::find(const Data& data, const std::vector<Index>& rows,
                  std::vector<Index>& places) const {
  places.resize(rows.size());
  std::iota(places.begin(), places.end(), 0);
  for (Index j = 0; j < size_of(ranges_); ++j) {
    const Range range = ranges_[j];
    const auto holds = [&](double x) {
      return static_cast<Index>(x >= range.low) &
             static_cast<Index>(x <= range.high);
    };
    Index kept = 0;
    for (const Index place : places) {
      const double x = data.covariate(rows[place], j);
      places[kept] = place;
      kept += range.period > 0
                  ? holds(x) | holds(x + range.period) | holds(x - range.period)
                  : holds(x);
    }
    places.resize(kept);
  }
}

}  // namespace condmedian
