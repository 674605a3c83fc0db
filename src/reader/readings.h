// Cuts a long table's readings into curves.
#ifndef CONDMEDIAN_READER_READINGS_H_
#define CONDMEDIAN_READER_READINGS_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "reader/pace.h"

namespace condmedian {

// Rows and places are counted from 1, as in R.
struct Readings {
  std::ptrdiff_t count;
  const int* order;   // the rows, by series and then by time
  const int* series;  // of each row; null if there is only one
  const double* times;

  // These count from 0.
  int row(std::ptrdiff_t place) const { return order[place] - 1; }
  // A row to prefetch for later.
  int row_ahead(std::ptrdiff_t place) const {
    constexpr std::ptrdiff_t kAhead = 32;
    return row(std::min(place + kAhead, count - 1));
  }
  bool same_series(std::ptrdiff_t place, std::ptrdiff_t other) const {
    return !series || series[row(place)] == series[row(other)];
  }
};

// The values origin + k * step; none if the step is 0.
struct Lattice {
  double origin = 0;
  double step = 0;
  double tolerance = 0;  // within which a time is moved to one of them
  double fuzz = 0;       // within which that is only rounding
};

struct Cuts {
  std::vector<int> firsts;      // the place of each curve's first reading
  std::vector<double> periods;  // the k of each curve's period
  std::vector<int> ties;        // places with the position of the one before
  std::vector<int> moved;       // how many of each curve's stamps were moved
  double farthest = 0;          // that any was
};

// Writes each reading's position in its curve, by place in the order.
Cuts cut_readings(const Readings& readings, const Lattice& stamps,
                  const Lattice& periods, double* positions);

// Writes the step of each reading's series there, or 0, by row.
void find_steps(const Readings& readings, double* steps);

// Writes the start of the interval that each stamp closes, by row: the stamp
// before, or one step back if a hole lies between.
void find_starts(const Readings& readings, const Pace& table, double* starts);

// Adds hashes of the keys to `known`, which is sorted. Returns the first key
// that was there already, or 0.
int remember(const std::vector<std::string>& keys,
             std::vector<std::uint64_t>& known);

}  // namespace condmedian

#endif  // CONDMEDIAN_READER_READINGS_H_
