// The static solver. It never sees the data: it names a trial point, and is
// handed the sums there.
#ifndef CONDMEDIAN_CORE_SOLVER_WEISZFELD_H_
#define CONDMEDIAN_CORE_SOLVER_WEISZFELD_H_

#include "core/base/types.h"
#include "core/solver/sums.h"

namespace condmedian {

struct Stopping {
  double tolerance = 1e-8;  // on the norm of the smallest subgradient
  Index evaluations = 500;
};

// Anderson's extrapolation of a fixed-point iteration from its last steps.
class Anderson {
 public:
  void remember(const Matrix& moved, const Matrix& step_change);
  void forget() { stored_ = 0; }
  bool empty() const { return stored_ == 0; }
  Matrix extrapolate(const Matrix& step) const;

 private:
  static constexpr Index kDepth = 6;  // steps remembered; each costs two curves

  std::vector<Matrix> step_changes_;  // each of length 1
  std::vector<Matrix> goal_changes_;
  Eigen::Matrix<double, kDepth, kDepth> gram_;
  Index stored_ = 0;
};

// Weiszfeld's iteration, extrapolated, with a line search as the safeguard.
class Weiszfeld {
 public:
  // A `tilt` is a constant pull on the first row, of length under 1. It makes
  // the median a quantile.
  Weiszfeld(const Matrix& start, Stopping stopping, Row tilt = Row());

  const Curves& trial() const { return trial_; }
  void update(const Sums& sums);

  bool done() const { return done_; }
  bool converged() const { return converged_; }
  Index evaluations() const { return evaluations_; }
  // The coefficients of the objective's own features.
  Matrix solution(const Objective& objective) const;

 private:
  // A point, and what the sums there say of it.
  struct Evaluation {
    Matrix point;
    double risk = 0;
    Matrix descent;      // minus the smallest subgradient
    Matrix step;         // Weiszfeld's, which never raises the risk
    Row nearest;         // row, where kinks are exact
    bool lands = false;  // whether the step ends on that row
    double violation = 0;
    Row touched;  // as in the sums
  };

  Evaluation examine(const Sums& sums) const;
  bool improves(const Evaluation& tried, double slope) const;
  void search(Evaluation tried);
  void accept(Evaluation tried);
  void set_out(bool extrapolate);

  Stopping stopping_;
  Row tilt_;
  Row start_;  // where the tilt adds nothing to the risk
  Curves trial_;
  Anderson anderson_;
  Evaluation best_;
  Index evaluations_ = 0;
  Index last_jump_ = 0;
  bool done_ = false;
  bool converged_ = false;

  // The line search: trial = origin + length * direction.
  Evaluation origin_;
  Matrix direction_;
  bool extrapolated_ = false;
  double first_slope_ = 0;
  double length_ = 1;
  double too_short_ = 0;
  double too_long_ = kInfinity;
  int tries_ = 0;
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_SOLVER_WEISZFELD_H_
