// Measures residuals against their scales.
//
// Each function gives a row for each residual, with NaN where that has
// no point. The space must have equal cells. Scales and results are in the
// user's units, and z is a residual over its scale.
#ifndef CONDMEDIAN_CORE_INFERENCE_SPREAD_H_
#define CONDMEDIAN_CORE_INFERENCE_SPREAD_H_

#include "core/rows/residuals.h"

namespace condmedian {

// The least and the greatest reading, and the largest size of a residual.
Matrix extremes(const Residuals& residuals, Threads& threads);

// The mean root of |z| in each bin.
Matrix mean_roots(const Residuals& residuals, const Fitted& scales, Index bins,
                  Threads& threads);

// The mean square of z's negative part in each bin, then of its positive part.
Matrix mean_squares(const Residuals& residuals, const Fitted& scales,
                    Index bins, Threads& threads);

// The largest |z| under the scale of its own side, then `samples` of those z.
Matrix excursions(const Residuals& residuals, const Fitted& below,
                  const Fitted& above, Index samples, Threads& threads);

// Where readings come to rest without being frozen; NaN for none.
struct Rests {
  double floor;
  double cap;
  bool idle;  // whether whole curves often lie on the floor
};

// The columns of departures(). R/model-bridge.R names them in this
// order. A step is the change in the residual, over the larger scale of its two
// ends.
enum Departure {
  kLevel,      // the size of the mean of z
  kSize,       // the root mean square of z
  kCentred,    // that of z less its mean
  kRoughness,  // that of the steps between neighbouring points
  kSwing,      // that of the steps over an eighth of the curve
  kJump,       // the largest step between neighbours
  kRun,        // the most equal readings in a row
  kFlat,       // how many readings there are if all are equal, or else 0
  kPeak,       // the largest |z|
  kBreadth,    // how many points in effect hold the squares of z
  kObserved,   // how many are known
  kReading,    // the mean of the readings
  kOffset,     // that of the residuals
  kScale,      // that of their scales
  kWorst,      // the number of the point with the largest |z|, from 1
  kWorstBy,    // the residual there
  kDepartures
};

// `cells` weigh the points in the first three, and in the means.
Matrix departures(const Residuals& residuals, const Fitted& scales,
                  const Row& cells, const Rests& rests, Threads& threads);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_INFERENCE_SPREAD_H_
