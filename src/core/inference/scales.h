// The usual size of a residual, for each row and point.
#ifndef CONDMEDIAN_CORE_INFERENCE_SCALES_H_
#define CONDMEDIAN_CORE_INFERENCE_SCALES_H_

#include <memory>
#include <vector>

#include "core/rows/fitted.h"

namespace condmedian {

// The first point of one of `bins` equal runs.
inline Index bin_start(Index bin, Index bins, Index points) {
  return bin * points / bins;
}

// A unit times some factors, each of which has a value for each of its bins.
class Scales : public Fitted {
 public:
  struct Factor {
    std::shared_ptr<const Fitted> model;
    Row floor;
    bool of_roots;  // whether it models roots of sizes, or else squares
  };

  Scales(double unit, std::vector<Factor> factors, Index rows, Index points);

  Index count() const override { return rows_; }
  Index points() const override { return points_; }
  Curves of_rows(const Simd& simd,
                 const std::vector<Index>& rows) const override;

 private:
  double unit_;
  std::vector<Factor> factors_;
  Index rows_;
  Index points_;
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_INFERENCE_SCALES_H_
