// A prediction band that follows the errors of one series' forecasts.
//
// It starts as the fit's band. Its scales then gain a running factor, by the
// statistic of the spread's own factors. What that leaves, the share of misses
// corrects, as in Gibbs and Candes (2021).
#ifndef CONDMEDIAN_CORE_FORECAST_RUNNING_BAND_H_
#define CONDMEDIAN_CORE_FORECAST_RUNNING_BAND_H_

#include <array>

#include "core/base/types.h"

namespace condmedian {

using Values = Eigen::Array<double, 1, Eigen::Dynamic>;
using Flags = Eigen::Array<bool, 1, Eigen::Dynamic>;
// For below the forecast, and for above it.
using Sides = std::array<Values, 2>;

struct Coverage {
  double misses;  // the share to aim at: of points, or of whole curves
  bool whole;
};

class RunningBand {
 public:
  // No side is wider than the `farthest` residual of the fit, or error since.
  RunningBand(Index points, const Coverage& coverage, double farthest);

  // Multiplies the fit's `scale`, and its `widths`, for the next forecast.
  void adjust(double added_variance, Values& scale, Sides& widths) const;

  // Notes the errors of a forecast, with NaN at the gaps, against what adjust()
  // gave. They have no effect until learn(). As in the spread, readings that
  // are `resting` on a floor or a cap say nothing of the scale.
  void note(const Values& errors, const Flags& resting, const Values& scale,
            const Sides& widths);
  void learn();

 private:
  // Sums over the rows.
  struct Noted {
    explicit Noted(Index points);

    Values roots;        // of the absolute errors
    Values usual_roots;  // of their scales
    std::array<double, 2> misses{0, 0};
    double rows = 0;
    double farthest = 0;
  };

  void learn_sizes();

  Coverage coverage_;
  // The root of the running factor is their product.
  double common_ = 1;
  Values own_;
  std::array<double, 2> corrections_{1, 1};
  double farthest_;
  double steps_ = 0;
  Noted noted_;
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_FORECAST_RUNNING_BAND_H_
