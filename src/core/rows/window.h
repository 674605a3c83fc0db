// What one target sees of the data: kernel weights and local features.
#ifndef CONDMEDIAN_CORE_ROWS_WINDOW_H_
#define CONDMEDIAN_CORE_ROWS_WINDOW_H_

#include <cmath>
#include <vector>

#include "core/base/types.h"
#include "core/rows/data.h"

namespace condmedian {

// In the order of `kernels` in R/model-kernels.R.
enum class Kernel {
  kGaussian,
  kEpanechnikov,
  kBiweight,
  kTricube,
  kTriangular,
  kUniform
};

struct Window {
  Row at;
  Row bandwidth;  // 0 for a covariate that must match exactly
  Row span;       // the unit of each covariate in the features; infinite for no
                  // slope
  Row period;     // of each covariate; 0 unless it is cyclic
  Kernel kernel = Kernel::kGaussian;
  int degree = 0;    // 0, 1, or 2 without cross products
  int held_out = 0;  // the fold to leave out; 0 for none

  Index smooth_covariates() const { return (bandwidth.array() > 0).count(); }
  Index feature_count() const { return 1 + degree * smooth_covariates(); }

  // From the target to row i, the short way round a cycle.
  double offset(const Data& data, Index i, Index j) const {
    const double straight = data.covariate(i, j) - at[j];
    if (period[j] == 0 || 2 * std::abs(straight) <= period[j]) return straight;
    return straight - std::copysign(period[j], straight);
  }

  // Whether row i is of the target's group, and has a weight of its own.
  bool admits(const Data& data, Index i) const {
    for (Index j = 0; j < at.size(); ++j) {
      if (bandwidth[j] == 0 && data.covariate(i, j) != at[j]) return false;
    }
    return !data.weights || data.weights[i] > 0;
  }

  // Whether row i can have a weight, with every bandwidth times `shrink`.
  bool reaches(const Data& data, Index i, double shrink = 1) const {
    const double reach =
        kernel == Kernel::kGaussian ? kGaussianReach : 1 + kRim;
    for (Index j = 0; j < at.size(); ++j) {
      if (std::abs(offset(data, i, j)) > reach * (shrink * bandwidth[j]))
        return false;
    }
    for (Index k = 0; held_out > 0 && k < data.fold_columns; ++k) {
      if (data.folds[k * data.size + i] == held_out) return false;
    }
    return true;
  }

  // The row's own weight times K(u) / K(0) for each covariate.
  double weight(const Data& data, Index i, double shrink = 1) const {
    if (!reaches(data, i, shrink)) return 0;
    double product = data.weights ? data.weights[i] : 1;
    for (Index j = 0; j < at.size(); ++j) {
      const double apart = std::abs(offset(data, i, j));
      if (apart > 0) product *= shape(apart / (shrink * bandwidth[j]));
    }
    return product;
  }

  // Writes 1, then each offset from the target, then their squares.
  void features(const Data& data, Index i, double* out) const {
    *out++ = 1;
    for (int power = 1; power <= degree; ++power) {
      for (Index j = 0; j < at.size(); ++j) {
        if (bandwidth[j] == 0) continue;
        const double scaled = offset(data, i, j) / span[j];
        *out++ = power == 1 ? scaled : scaled * scaled;
      }
    }
  }

 private:
  // The normal density is 3e-18 of its peak there.
  static constexpr double kGaussianReach = 9;
  // Slack that treats a row on the rim alike whatever the units of x.
  static constexpr double kRim = 1e-12;

  double shape(double u) const {
    if (kernel == Kernel::kGaussian) return std::exp(-0.5 * u * u);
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
};

// The rows that have weight in a window.
struct WindowRows {
  std::vector<Index> rows;
  Vector weights;
  Matrix features;
};

// Leaves out rows with less than `least` of the largest weight.
WindowRows window_rows(const Data& data, const Window& window,
                       double least = 0);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_ROWS_WINDOW_H_
