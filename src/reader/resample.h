// Puts the curves of a long table on a grid.
#ifndef CONDMEDIAN_READER_RESAMPLE_H_
#define CONDMEDIAN_READER_RESAMPLE_H_

#include <vector>

#include "reader/readings.h"

namespace condmedian {

// What a point makes of the readings from it up to the next point.
enum class Aggregate { kNone, kMean, kSum };

struct Resampling {
  std::vector<double> grid;
  double end;    // of the last point's step
  double slack;  // positions this close are the same
  Pace pace;
  bool by_series;  // whether a series' own pace comes before the table's
  double period;   // its length; 0 if there is none
  bool unbroken;   // whether to interpolate from one period into the next
  Aggregate aggregate;
  double reach;  // how far a reading may move, if its curve has no point else
};

// By row.
struct Column {
  const double* values;
  const double* instants;  // the times before any clock change moved them
};

struct Losses {
  double unused = 0;   // readings
  double slower = 0;   // points between readings whose step is longer
  double partial = 0;  // points whose readings do not fill their step
  double shifted = 0;  // curves whose readings were moved to the nearest point
  double emptied = 0;  // curves with readings, but no point
};

// Writes the curves by column, and leaves alone the points that have no value.
// `readings.times` holds the positions, by place. Returns the losses of the
// curves that are `counted`.
Losses resample(const Readings& readings, const Cuts& cuts,
                const Column& column, const Resampling& how, const int* counted,
                double* curves);

}  // namespace condmedian

#endif  // CONDMEDIAN_READER_RESAMPLE_H_
