// What one target sees of the data: kernel weights and local features.
#ifndef CONDMEDIAN_CORE_ROWS_WINDOW_H_
#define CONDMEDIAN_CORE_ROWS_WINDOW_H_

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/base/types.h"
#include "core/rows/data.h"

namespace condmedian {

// In the order of `kernel_shapes` in R/kernel-settings.R.
enum class Kernel {
  kGaussian,
  kEpanechnikov,
  kBiweight,
  kTricube,
  kTriangular,
  kUniform
};

struct Window {
  // One covariate. A row must have the target's own value of a group.
  struct Axis {
    double at = 0;
    bool group = false;
    double bandwidth = 1;
    double span = 1;    // its unit in the features
    double period = 0;  // 0 unless it is cyclic
    bool widens = false;
  };

  std::vector<Axis> axes;
  Kernel kernel = Kernel::kGaussian;
  double reach = 9;      // in bandwidths: the kernel is cut off there
  int degree = 0;        // 0, 1, or 2 without cross products
  bool flat = false;     // whether every feature but the constant is zero
  int held_out[2] = {};  // the fold to leave out in each column; 0 for none

  Index smooth_covariates() const {
    return std::count_if(axes.begin(), axes.end(),
                         [](const Axis& axis) { return !axis.group; });
  }
  Index feature_count() const { return 1 + degree * smooth_covariates(); }

  Window widened(double factor) const {
    Window wide = *this;
    for (Axis& axis : wide.axes) axis.bandwidth *= axis.widens ? factor : 1;
    return wide;
  }

  // From the target to row i, the short way round a cycle.
  double offset(const Data& data, Index i, Index j) const {
    const double straight = data.covariate(i, j) - axes[j].at;
    const double period = axes[j].period;
    if (period == 0 || 2 * std::abs(straight) <= period) return straight;
    return straight - std::copysign(period, straight);
  }

  // Whether row i is of the target's group, and has a weight of its own.
  bool admits(const Data& data, Index i) const {
    for (Index j = 0; j < size_of(axes); ++j) {
      if (axes[j].group && offset(data, i, j) != 0) return false;
    }
    return !data.weights || data.weights[i] > 0;
  }

  // Writes the weights of `count` rows from `first`: their own times K(u) /
  // K(0) for each covariate. `shrink` has a factor of the bandwidths for each
  // row, or is null.
  void weigh(const Simd& simd, const Data& data, Index first, Index count,
             double* out, const double* shrink = nullptr) const;

  // How far a row can lie from the target, with a little to spare.
  double radius(Index j) const {
    return axes[j].group ? 0 : (1 + 2 * kRim) * reach * axes[j].bandwidth;
  }

  // Writes 1, then each offset from the target, then their squares.
  void features(const Data& data, Index i, double* out) const {
    *out++ = 1;
    for (int power = 1; power <= degree; ++power) {
      for (Index j = 0; j < size_of(axes); ++j) {
        if (axes[j].group) continue;
        const double scaled = flat ? 0 : offset(data, i, j) / axes[j].span;
        *out++ = power == 1 ? scaled : scaled * scaled;
      }
    }
  }

 private:
  // Slack that treats a row on the rim alike whatever the units of x.
  static constexpr double kRim = 1e-12;

  double shape(double u) const;
};

// Covers some windows: a quick way to rule out most of the rows that none
// reaches.
class Bounds {
 public:
  void cover(const Window& window);

  // The places in `rows` of those within the bounds.
  void find(const Data& data, const std::vector<Index>& rows,
            std::vector<Index>& places) const;

 private:
  struct Range {
    double low = kInfinity;
    double high = -kInfinity;
    double period = 0;
  };

  std::vector<Range> ranges_;  // of each covariate
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_ROWS_WINDOW_H_
