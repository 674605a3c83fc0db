// Gives a series' next residual from its earlier ones.
//
// A few running medians remember the residuals. The forecast is a weighted sum
// of them, and running least squares finds the weights: one set for the level
// of a residual, and one for its shape.
#ifndef CONDMEDIAN_CORE_FORECAST_FOLLOWER_H_
#define CONDMEDIAN_CORE_FORECAST_FOLLOWER_H_

#include <array>

#include "core/base/simd.h"
#include "core/base/types.h"

namespace condmedian {

// What the fit says of a row. Its median, like its residual, is in units of its
// `size`, which is about a residual's length. So what is learned on busy days
// can move a quiet one by little.
struct Prospect {
  Row median;  // with no gaps
  double size = 1;
};

class Follower {
 public:
  // A cycle has `period` steps.
  Follower(const Simd& simd, Index points, Index period);

  // The residual to expect at a `step` after the last that was taken. Steps
  // never go back.
  const Row& expect(Index step, const Prospect& row);
  // What the steps that were skipped add to the variance of that forecast's
  // error, over the variance one step ahead.
  double added_variance() const { return added_variance_; }

  // Learns from the `error` of that forecast, which has no gaps.
  void take(const Row& error);

 private:
  static constexpr int kFeatures = 7;
  using Weights = Eigen::Matrix<double, kFeatures, 1, Eigen::DontAlign>;
  using Gram = Eigen::Matrix<double, kFeatures, kFeatures, Eigen::DontAlign>;

  // It is linear in the residuals that it takes, but for `longest`.
  struct Memory {
    Memory(Index points, Index period);
    // The levels first `jump` that share of the way to the residual.
    void take(Index step, const Row& residual, const Prospect& row,
              double jump = 0);

    Row last;
    Row fast;
    Row slow;
    Row plain;          // like `fast`, but not in units of the sizes
    Matrix cycle;       // what each of its steps adds to `slow`
    double along = 0;   // the running inner product of residual and median
    double square = 0;  // and of the median with itself
    double longest = 0;
  };

  struct Regression {
    void add(const Simd& simd, const Gram& products, const Weights& pulls);

    Gram gram = Gram::Zero();
    Weights pull = Weights::Zero();
    Weights weights = Weights::Zero();
    Curves inverse{kFeatures, kFeatures};
    double error = 0;  // its running mean square
  };

  void predict(const Memory& memory, Index step, const Prospect& row, Row& out);
  void skip_step();
  double pull_of(const Row& error, double length);
  void weigh_features(const Row& error, double length);

  const Simd* simd_;
  Memory memory_;
  Memory echo_;  // of one typical error, at the first step that was skipped
  std::array<Regression, 2> parts_;  // the level, and the shape

  Row sizes_;  // the running mean of each point's absolute residual
  Row axis_;   // along which the level lies: those, with length 1
  Row fading_;
  double typical_ = 1;  // the running median of an error's length
  double reach_;        // in typical lengths, of the next step
  Row overshoot_;       // the last error, if it passed the usual bound
  Index taken_ = 0;

  // As of the last step that was taken, or skipped.
  Index clock_ = 0;
  Index skipped_ = 0;
  Prospect last_row_;
  Row response_;  // the echo's forecast
  double added_variance_ = 0;

  // Of the last call of expect().
  Index step_ = 0;
  Prospect row_;
  Row forecast_;
  Eigen::Matrix<double, kFeatures, Eigen::Dynamic, Eigen::RowMajor> features_;
  Weights levels_;  // of those
  Row scratch_;
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_FORECAST_FOLLOWER_H_
