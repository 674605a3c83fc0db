// How the points of a residual move together, and so what its seen points say
// of the others.
//
// A residual is scale * noise * (B z + e), point by point. The few factors z
// and the errors e are standard normal. Each row has a scale of its own, which
// gives the residuals Student's tails.
#ifndef CONDMEDIAN_CORE_BASE_SCATTER_H_
#define CONDMEDIAN_CORE_BASE_SCATTER_H_

#include <cstdint>
#include <vector>

#include "core/base/simd.h"
#include "core/base/types.h"

namespace condmedian {

struct Scatter {
  Scatter(const Simd& loops, Row noise_sizes, const Matrix& factor_loadings,
          const Matrix& variances);

  Index points() const { return noise.size(); }
  Index rank() const { return loadings.points(); }

  const Simd* simd;
  Row noise;
  Curves loadings;  // B: a row for each point
  Curves doubts;    // the variance of each estimated loading
  // For the vector loops.
  Curves factors;    // B'
  Curves inverses;   // of the noise
  Curves precision;  // of z, given a whole curve
};

// One residual under a scatter, given the points that it has.
class Conditional {
 public:
  explicit Conditional(const Scatter& scatter);

  // NaN is a gap.
  void look(const double* residual);
  // Draws in any reading of that residual which the others cannot explain.
  void tame(double* residual);

  // The posterior mean of z, and its covariance at a scale of 1.
  const Curves& mean() const { return mean_; }
  const Curves& covariance() const { return covariance_; }
  double squared_scale() const;
  // The share of that which the readings give, rather than its prior.
  double own_share() const;

  Index seen() const { return scatter_->points() - gap_count_; }
  Index gap_count() const { return gap_count_; }
  Index gap(Index k) const { return gaps_[k]; }
  std::vector<Index> gaps() const {
    return {gaps_.begin(), gaps_.begin() + gap_count_};
  }
  // b' covariance() b, for each of the first `count` rows b of some loadings.
  const Vector& leverages(const Curves& loadings, Index count);

  // These write at the gaps alone: the expected values, their standard
  // deviations, or a draw that depends on nothing but the `seed`.
  void fill(double* out) const;
  void deviations(double* out);
  void draw(std::uint64_t seed, double* out) const;
  // The expected length of what fill() gets wrong.
  double unknown();

 private:
  void update(const double* residual);
  double posterior() const;  // of the squared scale, under Student's law

  const Scatter* scatter_;
  std::vector<Index> gaps_;
  Index gap_count_ = 0;
  Curves unseen_;  // the rows of B at the gaps
  Curves scratch_;
  Vector leverages_;
  Curves products_;
  Curves mean_;
  Curves covariance_;
  double distance_ = 0;  // Mahalanobis's, squared, of the seen points
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_BASE_SCATTER_H_
