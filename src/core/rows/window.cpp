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
  for (Index j = 0; j < at.size(); ++j) {
    simd.add_offsets({at[j], bandwidth[j], period[j], (1 + kRim) * reach},
                     data.x + j * data.size + first, shrink, out, count);
  }
  if (kernel == Kernel::kGaussian) simd.gaussian(out, count);
  for (Index i = 0; kernel != Kernel::kGaussian && i < count; ++i) {
    out[i] = out[i] == kInfinity ? 0 : 1;
    for (Index j = 0; j < at.size() && out[i] > 0; ++j) {
      const double apart = std::abs(offset(data, first + i, j));
      if (apart > 0)
        out[i] *=
            shape(apart / (shrink ? shrink[i] * bandwidth[j] : bandwidth[j]));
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
  for (Index j = 0; j < low_.size(); ++j) {
    const double radius =
        window.radius(j) +
        4 * kEpsilon * (std::abs(window.at[j]) + window.period[j]);
    low_[j] = std::min(low_[j], window.at[j] - radius);
    high_[j] = std::max(high_[j], window.at[j] + radius);
  }
  period_ = window.period;
}

// Without branches, which the processor could not guess.
void Bounds::find(const Data& data, const std::vector<Index>& rows,
                  std::vector<Index>& places) const {
  places.resize(rows.size());
  std::iota(places.begin(), places.end(), 0);
  for (Index j = 0; j < low_.size(); ++j) {
    const double low = low_[j];
    const double high = high_[j];
    const auto holds = [&](double x) {
      return static_cast<Index>(x >= low) & static_cast<Index>(x <= high);
    };
    Index kept = 0;
    for (const Index place : places) {
      const double x = data.covariate(rows[place], j);
      places[kept] = place;
      kept += period_[j] > 0
                  ? holds(x) | holds(x + period_[j]) | holds(x - period_[j])
                  : holds(x);
    }
    places.resize(kept);
  }
}

}  // namespace condmedian
