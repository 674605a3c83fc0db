// Cuts a long table's readings into curves, and puts those on a grid.
#ifndef CONDMEDIAN_READER_READINGS_H_
#define CONDMEDIAN_READER_READINGS_H_

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace condmedian {

// Rows and places are counted from 1, as in R.
struct Readings {
  std::ptrdiff_t count;
  const int* order;   // the rows, by series and then by time
  const int* series;  // of each row; null if there is only one
  const double* times;
};

// The values origin + k * step; none if the step is 0.
struct Lattice {
  double origin = 0;
  double step = 0;
  double tolerance = 0;  // within which a time is moved to one of them
};

struct Cuts {
  std::vector<int> firsts;      // the place of each curve's first reading
  std::vector<double> periods;  // the k of each curve's period
  std::vector<int> ties;        // places with the position of the one before
};

// Writes each reading's position in its curve, by place in the order.
Cuts cut_readings(const Readings& readings, const Lattice& stamps,
                  const Lattice& periods, double* positions);

struct Resampling {
  std::vector<double> grid;
  double max_gap;
  double slack;  // positions this close are the same
};

// Writes the curves by column, and leaves alone the points that have no value.
// `readings.times` holds the positions. Returns how many values went unused.
double resample(const Readings& readings, const std::vector<int>& firsts,
                const double* values, const Resampling& how, double* curves);

// Adds hashes of the keys to `known`, which is sorted. Returns the first key
// that was there already, or 0.
int remember(const std::vector<std::string>& keys,
             std::vector<std::uint64_t>& known);

}  // namespace condmedian

#endif  // CONDMEDIAN_READER_READINGS_H_
