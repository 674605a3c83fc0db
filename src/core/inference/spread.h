// How curves spread around their median, and how far each departs from that.
#ifndef CONDMEDIAN_CORE_INFERENCE_SPREAD_H_
#define CONDMEDIAN_CORE_INFERENCE_SPREAD_H_

#include <vector>

#include "core/rows/interpolation.h"
#include "core/rows/neighbours.h"
#include "core/rows/residuals.h"

namespace condmedian {

// In both functions each row's residual is divided by its scale; a row whose
// scale is NaN is left out.

struct Quantiles {
  std::vector<Matrix> curves;  // for each probability, a row for each window
  Row effective;               // rows in each window
};

// The weighted quantiles of the residuals, point by point, at ascending
// probabilities.
Quantiles residual_quantiles(const Residuals& residuals, const Row& scales,
                             const Neighbours& neighbours,
                             const std::vector<Window>& windows,
                             const Row& probabilities, Threads& threads);

// A residual is standardized by taking away the centre, and dividing by the
// width on its side.
struct Shape {
  const Interpolated& centre;
  const Interpolated& below;
  const Interpolated& above;
};

// The first columns of departures(). R/model-spread.R names them in this order.
enum Departure {
  kPeak,       // the largest size of a standardized value
  kSize,       // their root mean square
  kRoughness,  // that of their steps from point to point
  kJump,       // the largest step
  kFocus,      // the share of the squares that a few points hold
  kDepartures
};

// A row for each row of the data: those measures; then its first `cosines`
// cosine coefficients; then the sizes of `samples` of its values.
Matrix departures(const Residuals& residuals, const Row& scales,
                  const Shape& shape, Index cosines, Index samples,
                  Threads& threads);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_INFERENCE_SPREAD_H_
