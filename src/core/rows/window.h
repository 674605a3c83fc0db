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
  double reach = 9;      // in bandwidths: the kernel is cut off there
  int degree = 0;        // 0, 1, or 2 without cross products
  int held_out[2] = {};  // the fold to leave out in each column; 0 for none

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

  // Writes the weights of `count` rows from `first`: their own times K(u) /
  // K(0) for each covariate. `shrink` has a factor of the bandwidths for each
  // row, or is null.
  void weigh(const Simd& simd, const Data& data, Index first, Index count,
             double* out, const double* shrink = nullptr) const;

  // How far a row can lie from the target, with a little to spare.
  double radius(Index j) const { return (1 + 2 * kRim) * reach * bandwidth[j]; }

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
  // Slack that treats a row on the rim alike whatever the units of x.
  static constexpr double kRim = 1e-12;

  double shape(double u) const;
};

// Covers some windows: a quick way to rule out most of the rows that none
// reaches.
class Bounds {
 public:
  explicit Bounds(Index covariates)
      : low_(Row::Constant(covariates, kInfinity)),
        high_(-low_),
        period_(Row::Zero(covariates)) {}

  void cover(const Window& window);

  // The places in `rows` of those within the bounds.
  void find(const Data& data, const std::vector<Index>& rows,
            std::vector<Index>& places) const;

 private:
  Row low_;
  Row high_;
  Row period_;
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_ROWS_WINDOW_H_
