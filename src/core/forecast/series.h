// Takes each series through its rows in order of time, and forecasts each row
// before it is seen.
#ifndef CONDMEDIAN_CORE_FORECAST_SERIES_H_
#define CONDMEDIAN_CORE_FORECAST_SERIES_H_

#include <array>
#include <memory>
#include <vector>

#include "core/forecast/running_band.h"
#include "core/rows/residuals.h"

namespace condmedian {

// Rows of some series. The space must have equal cells, and a scatter if any
// curve has only some of its points.
struct Stretch {
  Residuals residuals;
  // Each side of the fit's band is the product of these three, in the user's
  // units.
  std::shared_ptr<const Fitted> scales;
  std::shared_ptr<const Fitted> sides;  // the points below, then those above
  Matrix multipliers;
  // For each series, its rows in order of their `steps`.
  std::vector<std::vector<Index>> series;
  Row steps;  // whole numbers, from 0
};

struct Outlook {
  Index period;
  Coverage coverage;
  // In the user's units. Each gives way to a series that passes it.
  double farthest;  // of the fit's residuals
  double floor;
  double cap;
};

// Where to write them.
struct Forecasts {
  std::array<double*, 3> curves;  // the forecasts and their limits, by column
  double* ahead;                  // the steps since the series' last curve
};

// Forecasts the `later` rows. Where there is no answer it writes nothing.
void forecast(const Stretch& earlier, const Stretch& later,
              const Outlook& outlook, const Forecasts& out, Threads& threads);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_FORECAST_SERIES_H_
