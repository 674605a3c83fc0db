// The inverse of the risk's Hessian, with no points-by-points matrix.
//
// Scaled to a unit diagonal, the Hessian is I - B, where B is positive and has
// a trace of about 1. So few of B's eigenvalues can matter, and the inverse is
// I + sum of lambda / (1 - lambda) v v' over the leading eigenvectors.
#ifndef CONDMEDIAN_CORE_INFERENCE_HESSIAN_H_
#define CONDMEDIAN_CORE_INFERENCE_HESSIAN_H_

#include <functional>

#include "core/base/simd.h"
#include "core/base/threads.h"
#include "core/base/types.h"

namespace condmedian {

class InverseHessian {
 public:
  // The next eigenvalue is then at most 1/33, and is mostly far less.
  static constexpr Index kRank = 32;

  // A symmetric matrix M, as it acts on some curves C.
  struct Bending {
    std::function<Curves(const Curves&)> times;    // C M
    std::function<Curves(const Curves&)> between;  // C M C'
    Index rank;                                    // at most
  };

  // Of diag(diagonal) - bending. `span` holds curves that span the bending,
  // whose own diagonal is `bent`. A point with a diagonal of 0 is left out.
  InverseHessian(const Simd& simd, const Row& diagonal, const Bending& bending,
                 const Curves& span, const Row& bent);

  // As it is when the curves lie on one line.
  bool singular() const { return singular_; }
  // Multiplies each curve by the inverse.
  void apply(Curves& curves) const;

 private:
  void rescale(Curves& curves) const {
    curves.view().array().rowwise() *= scale_.array();
  }

  const Simd& simd_;
  Row scale_;        // diagonal^(-1/2)
  Curves vectors_;   // times `scale_`
  Row gains_;        // of each eigenvector, beyond `rest_`
  double rest_ = 1;  // the gain of every other direction
  bool singular_ = false;
};

// With a bending that is the sum of bends[i] g g', over the `gradients` g.
InverseHessian inverse_hessian(const Simd& simd, const Row& diagonal,
                               const Curves& gradients, const Vector& bends,
                               Threads& threads);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_INFERENCE_HESSIAN_H_
