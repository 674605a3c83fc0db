// The loops that touch every value, compiled once per instruction set.
#ifndef CONDMEDIAN_CORE_BASE_SIMD_H_
#define CONDMEDIAN_CORE_BASE_SIMD_H_

#include <cstddef>
#include <vector>

namespace condmedian {

// Every curve passed in is a row of a `Curves`, and `size` is its stride.
struct Simd {
  using Size = std::ptrdiff_t;

  // Some rows of a table that is stored by column.
  struct Selection {
    const double* const* columns;
    const double* scale;  // a factor per column
    Size points;
    const Size* rows;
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

  const char* name;
  // Transposes the selected rows into consecutive curves.
  void (*gather)(const Selection& from, double* out, Size size);
  // out = y - factor * z. Returns the sum of the squares of out.
  double (*subtract)(double* out, const double* y, const double* z,
                     double factor, Size size);
  // z += factor * e.
  void (*add)(double* z, const double* e, double factor, Size size);
  // mean += share * (z - mean), and then z += factor * e.
  void (*advance)(double* z, double* mean, const double* e, double factor,
                  double share, Size size);
  // out += a * b, where b and out are consecutive curves.
  void (*multiply)(const Factor& a, const double* b, double* out, Size size);
};

// The paths that this processor can run, fastest first and "portable" last.
const std::vector<Simd>& simd_paths();

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_BASE_SIMD_H_
