// The loops that touch every value, compiled once per instruction set from
// loops_*.h.
#ifndef CONDMEDIAN_CORE_BASE_SIMD_H_
#define CONDMEDIAN_CORE_BASE_SIMD_H_

#include <cstddef>
#include <cstdint>
#include <vector>

namespace condmedian {

// Every curve passed in is a row of a `Curves`, and `size` is its stride. Where
// there is only a `count`, the arrays are of that length and need no
// padding.
struct Simd {
  using Size = std::ptrdiff_t;

  // Each row is written a cache line at a time, so only so many can be open at
  // once.
  static constexpr Size kMostSelected = 128;

  // Some rows of a table that is stored by column.
  struct Selection {
    const double* const* columns;
    const double* scale;  // a factor per column
    Size points;
    const Size* rows;
    Size count;
  };

  // Consecutive rows of such a table, unscaled. Their `count` is whole cache
  // lines.
  struct Run {
    const double* const* columns;
    Size points;
    Size first;
    Size count;
  };

  // A matrix in any layout.
  struct Factor {
    const double* values;
    Size rows;
    Size columns;
    Size row_step;
    Size column_step;
  };

  // Rows that the recursion takes in one pass over the points. Their inner
  // products just fit in the registers.
  static constexpr Size kBatch = 4;

  // One covariate of a kernel's window.
  struct Axis {
    double at;
    double bandwidth;
    double period;  // 0 unless it is cyclic
    double reach;   // in bandwidths; with 0, only `at` itself is reached
  };

  // A step at the points that a curve observes, each by its own clock.
  struct GapStep {
    double weight;    // of the row
    bool last;        // whether to add that to `observed`
    double total;     // of all rows
    double fraction;  // of the residual, at a point that all rows observe
    double most;      // and at any
    double share;     // of the iterate in the average
    double gain;
  };

  // The state of Chebyshev's recurrence for cosines or sines f:
  // f((j + 1) a) = 2 cos(a) f(j a) - f((j - 1) a).
  struct Waves {
    const double* ones;
    const double* twice;  // the cosine
    double* before;
    double* wave;
  };

  struct Observed {
    double squares;
    double cells;
  };

  // Values over their scales. With a `lag`, the steps between values so far
  // apart, over the larger of their scales.
  struct Ratios {
    const double* values;
    const double* scales;
    Size count;
    Size lag = 0;
    const double* weights = nullptr;
  };
  // A ratio is cut off here, so that its fourth powers can be summed.
  static constexpr double kLargestRatio = 1e60;

  // Of the ratios that are not NaN.
  struct Moments {
    double count = 0;
    double weight = 0;
    // Weighted sums.
    double sum = 0;
    double squares = 0;
    double fourths = 0;
    // How far they reach on each side of zero.
    double below = 0;
    double above = 0;
  };

  const char* name;
  // Transposes the selected rows into consecutive curves.
  void (*gather)(const Selection& from, double* out, Size size);
  // out = y - sum of factors[k] * z[k], over `count` consecutive curves z[k].
  // Returns the sum of the squares of out.
  double (*subtract)(double* out, const double* y, const double* z,
                     const double* factors, Size count, Size size);
  // z += factor * e.
  void (*add)(double* z, const double* e, double factor, Size size);
  // z = factor * e.
  void (*scale)(double* z, const double* e, double factor, Size size);
  // mean += share * (z - mean), and then z += factor * e.
  void (*advance)(double* z, double* mean, const double* e, double factor,
                  double share, Size size);
  // out += a * b, where b and out are consecutive curves. Only their first
  // `width` values are used, which must be whole cache lines.
  void (*multiply)(const Factor& a, const double* b, double* out, Size size,
                   Size width);

  // out = factor * wave - mean, and then a step of the recurrence.
  void (*next_wave)(const Waves& waves, double factor, double mean, double* out,
                    Size size);
  // out = a * b, value by value.
  void (*times)(double* out, const double* a, const double* b, Size size);

  // The lower triangle, by rows, of the inner products of the y[k] - z.
  void (*batch_products)(const double* const* y, const double* z, double* out,
                         Size size);
  // mean += share * (z - mean) + sum of to_mean[k] * (y[k] - z), and then
  // z += sum of to_z[k] * (y[k] - z).
  void (*batch_advance)(const double* const* y, double* z, double* mean,
                        const double* to_z, const double* to_mean, double share,
                        Size size);
  // The squared length of each y[k] - z.
  void (*batch_squares)(const double* const* y, const double* z, double* out,
                        Size size);
  // out += sum of factors[k] * (y[k] - z).
  void (*batch_add)(const double* const* y, const double* z,
                    const double* factors, double* out, Size size);

  // Adds each row's squared distance from centres[t] to out[t], for up to
  // kBatch centres.
  void (*column_squares)(const Run& run, const double* const* centres,
                         Size count, double* const* out);
  // out[t] += sum over the rows of factors[t] * (row - centres[t]).
  void (*column_pulls)(const Run& run, const double* const* centres, Size count,
                       double* const* factors, double* const* out);

  // Like subtract() of one curve, but leaves NaN at the gaps. Returns the sums
  // of the squares and of the cells elsewhere.
  Observed (*subtract_observed)(double* out, const double* y, const double* z,
                                double factor, const double* cells, Size size);
  // Zeroes the gaps of e, and sets `seen` to 0 there and to 1 elsewhere.
  void (*clear_gaps)(double* e, double* seen, Size size);
  // Like advance(), for an e that is NaN at the gaps. `observed` is the weight
  // at each point, before this row.
  void (*advance_observed)(double* z, double* mean, const double* e,
                           double* observed, const GapStep& step, Size count);
  // Takes a column into its rows' digests. Adds 1 to `gaps` where a value is
  // missing, and NaN where it is infinite.
  void (*scan)(const double* values, double* gaps, std::uint64_t* digests,
               Size count);

  // Writes the places of the gaps of e, and returns their number.
  Size (*find_gaps)(const double* e, Size* places, Size size);
  // Takes x = e * factors, with 0 at the gaps and cut off like a ratio. Writes
  // its inner products with `count` consecutive curves, which must be whole
  // cache lines of them, and returns that with itself.
  double (*project)(const double* e, const double* factors,
                    const double* curves, Size count, double* out, Size size);
  // Inverts a small positive definite matrix of `count` consecutive curves.
  void (*invert)(double* matrix, Size count, Size size);

  Moments (*moments)(const Ratios& of);

  // Adds each squared offset in bandwidths, or infinity beyond the reach.
  // `shrink` has a factor of the bandwidth for each row, or is null.
  void (*add_offsets)(const Axis& axis, const double* x, const double* shrink,
                      double* squares, Size count);
  // Replaces each s by exp(-s / 2).
  void (*gaussian)(double* squares, Size count);
};

// The paths that this processor can run, fastest first and "portable" last.
const std::vector<Simd>& simd_paths();

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_BASE_SIMD_H_
