// Takes quantiles of scaled residuals, and measures standardized ones.
#include "core/inference/spread.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "core/base/product.h"
#include "core/base/quantile.h"

namespace condmedian {
namespace {

// Some rows of a window that have a scale.
WindowRows thinned(WindowRows window, const Row& scales, Index points) {
  constexpr Index kFewestRows = 768;  // a quartile is then right to 7%
  for (Index k = 0; k < size_of(window.rows); ++k) {
    if (std::isnan(scales[window.rows[k]])) window.weights[k] = 0;
  }
  return thin(window, std::max(kFewestRows, kCachedValues / points));
}

// A row for each point: orthonormal cosines under the cells, times those.
Curves cosine_basis(const Row& cells, Index cosines) {
  const auto points = static_cast<double>(cells.size());
  const double pi = std::acos(-1.0);
  Curves basis(cells.size(), cosines);
  double edge = 0;
  for (Index j = 0; j < cells.size(); edge += cells[j++]) {
    const double angle = pi * (edge + cells[j] / 2) / points;
    for (Index k = 0; k < cosines; ++k)
      basis[j][k] =
          cells[j] / points *
          (k == 0 ? 1
                  : std::sqrt(2.0) * std::cos(static_cast<double>(k) * angle));
  }
  return basis;
}

// Fills each gap from the values on either side, which fade with their distance
// by the `correlation` of neighbouring points.
void bridge_gaps(Row& values, double correlation) {
  Index last = -1;
  for (Index j = 0; j <= values.size(); ++j) {
    const bool known = j < values.size();
    if (known && std::isnan(values[j])) continue;
    for (Index k = last + 1; k < j; ++k) {
      // The mean of a first-order autoregression, given both ends.
      const double left = last < 0 ? 0 : std::pow(correlation, k - last);
      const double right = known ? std::pow(correlation, j - k) : 0;
      values[k] = (left * (1 - right * right) * (last < 0 ? 0 : values[last]) +
                   right * (1 - left * left) * (known ? values[j] : 0)) /
                  (1 - left * left * right * right);
    }
    last = j;
  }
}

class Measurer {
 public:
  Measurer(const Space& space, const Row& scales, const Shape& shape,
           const Curves& basis, Matrix& out)
      : space_(space),
        scales_(scales),
        shape_(shape),
        basis_(basis),
        out_(out),
        limits_(3, space.points()),
        coefficients_(1, basis.points()),
        values_(space.points()) {}

  void operator()(Index i, Residual& residual) {
    if (!standardize(i, residual.with_gaps())) return;
    auto row = out_.row(i);
    const Index cosines = basis_.points();
    const Index samples = out_.cols() - kDepartures - cosines;
    // Each row starts its sample at another point.
    for (Index k = 0; k < samples; ++k)
      row[kDepartures + cosines + k] = std::abs(
          values_[(i + k * values_.size() / samples) % values_.size()]);
    row[kPeak] = std::sqrt(*std::max_element(squares_.begin(), squares_.end()));
    if (cosines > 0) describe(row.data());
  }

 private:
  // Returns whether any value is known.
  bool standardize(Index i, const double* residual) {
    constexpr double kLargest = 1e100;  // its square can be summed
    const Simd& simd = *space_.simd;
    shape_.centre.write(simd, i, limits_[0]);
    shape_.below.write(simd, i, limits_[1]);
    shape_.above.write(simd, i, limits_[2]);
    const double shrink = 1 / scales_[i];
    squares_.clear();
    for (Index j = 0; j < values_.size(); ++j) {
      const double off = residual[j] * shrink - limits_[0][j];
      values_[j] =
          std::clamp(off / limits_[off < 0 ? 1 : 2][j], -kLargest, kLargest);
      if (!std::isnan(values_[j])) squares_.push_back(values_[j] * values_[j]);
    }
    return !squares_.empty();
  }

  void describe(double* row) {
    constexpr double kFew = 0.15;  // of the points
    double size = 0;
    double cells = 0;
    double roughness = 0;
    double jump = 0;
    double steps = 0;
    for (Index j = 0; j < values_.size(); ++j) {
      if (std::isnan(values_[j])) continue;
      size += space_.cells[j] * values_[j] * values_[j];
      cells += space_.cells[j];
      if (j == 0 || std::isnan(values_[j - 1])) continue;
      const double step = values_[j] - values_[j - 1];
      roughness += step * step;
      jump = std::max(jump, std::abs(step));
      ++steps;
    }
    row[kSize] = std::sqrt(size / cells);
    if (steps > 0) {
      row[kRoughness] = std::sqrt(roughness / steps);
      row[kJump] = jump;
    }
    const auto few = squares_.begin() +
                     std::lround(kFew * static_cast<double>(squares_.size()));
    std::nth_element(squares_.begin(), few, squares_.end(), std::greater<>());
    row[kFocus] = std::accumulate(squares_.begin(), few, 0.0) /
                  std::accumulate(squares_.begin(), squares_.end(), kShortest);

    if (size_of(squares_) < values_.size()) {
      constexpr double kMostCorrelation = 0.9999;
      const double correlation =
          steps > 0 && size > 0 ? 1 - roughness / steps / (2 * size / cells)
                                : 0;
      bridge_gaps(values_, std::clamp(correlation, 0.0, kMostCorrelation));
    }
    coefficients_.view().setZero();
    add_product(*space_.simd, {values_.data(), 1, values_.size(), 0, 1}, basis_,
                coefficients_);
    std::copy_n(coefficients_[0], basis_.points(), row + kDepartures);
  }

  const Space& space_;
  const Row& scales_;
  const Shape& shape_;
  const Curves& basis_;
  Matrix& out_;
  Curves limits_;
  Curves coefficients_;
  Row values_;                   // standardized, with NaN at the gaps
  std::vector<double> squares_;  // of those that are known
};

}  // namespace

Quantiles residual_quantiles(const Residuals& residuals, const Row& scales,
                             const Neighbours& neighbours,
                             const std::vector<Window>& windows,
                             const Row& probabilities, Threads& threads) {
  const Index points = residuals.space.points();
  Quantiles result{
      std::vector<Matrix>(probabilities.size(), Matrix(windows.size(), points)),
      Row(windows.size())};
  threads.for_each(size_of(windows), [&](Index t) {
    const WindowRows window =
        thinned(neighbours.within(windows[t], true), scales, points);
    Curves curves = Curves::to_be_filled(size_of(window.rows), points);
    curves.view().fill(kMissing);
    residuals.of_rows(window.rows, [&](Index k, Residual& residual) {
      curves.view().row(k) =
          Eigen::Map<const Row>(residual.with_gaps(), points) /
          scales[window.rows[k]];
    });
    for (Index j = 0; j < points; ++j) {
      threads.check();
      const Row found = weighted_quantiles(curves.view().col(j), window.weights,
                                           probabilities);
      for (Index p = 0; p < found.size(); ++p)
        result.curves[p](t, j) = found[p];
    }
    result.effective[t] =
        window.rows.empty()
            ? 0
            : 1 / (window.weights / window.weights.sum()).squaredNorm();
  });
  return result;
}

Matrix departures(const Residuals& residuals, const Row& scales,
                  const Shape& shape, Index cosines, Index samples,
                  Threads& threads) {
  Matrix result = Matrix::Constant(residuals.data.size,
                                   kDepartures + cosines + samples, kMissing);
  const Curves basis = cosine_basis(residuals.space.cells, cosines);
  residuals.of_all(threads,
                   Measurer(residuals.space, scales, shape, basis, result));
  return result;
}

}  // namespace condmedian
