// The recursion: what one row does to one target's state.
#ifndef CONDMEDIAN_CORE_RECURSION_STEPPER_H_
#define CONDMEDIAN_CORE_RECURSION_STEPPER_H_

#include <array>
#include <vector>

#include "core/base/space.h"
#include "core/base/types.h"
#include "core/recursion/state.h"

namespace condmedian {

// Moves the iterate toward a curve, and adds the iterate it leaves to the
// average. The two rules differ only in the length of the step and the weight
// of that iterate. Holds scratch space, so each thread needs its own.
class Stepper {
 public:
  explicit Stepper(const Space& space) : space_(&space), residual_(space) {}

  // A row that the state's totals has just counted.
  struct Observation {
    const double* curve;
    const double* features;
    double weight;
    double share;          // of all the weight so far
    double concentration;  // of the weights so far: 1 / N
    int bucket;            // of its cluster
    bool first_pass;  // later passes repeat rows, which error sums must not
  };

  // Steps 2 * spread * share * N^(1/3), with N the effective number of rows,
  // and never past the row. With equal weights that is a multiple of k^(-2/3).
  void step_auto(State& state, const Observation& row, bool burning_in);
  // Takes any steps that step_auto() has put off. Their curves must still be
  // there.
  void finish(State& state);

  // Steps `length`, after the iterate has stood for `repeats` averaged rows.
  void step_power(State& state, const Observation& row, double length,
                  double repeats);

  // Adds rows that took no step, since the recursion started from them.
  void add_held(State& state, const std::vector<HeldRow>& held);

 private:
  void step_one(State& state, const Observation& row);
  bool step_batch(State& state) const;
  void compute_gain(const Totals& totals, const double* features);
  void note_observed(State& state, double weight);
  bool holds_majority(State& state, double weight) const;
  void move(State& state, const double* gain, double fraction, double share);
  void move_observed(State& state, const Observation& row, double fraction,
                     double most, double share);
  void add_to_error_sums(State& state, const Observation& row);

  const Space* space_;
  Residual residual_;
  std::array<Observation, Simd::kBatch> pending_{};
  std::array<double, Simd::kBatch> rates_{};  // of their steps
  Index waiting_ = 0;
  Matrix basis_;
  Vector whitened_;
  Vector gain_ = Vector::Ones(1);  // inverse moments times the features
  double leverage_ = 1;            // features' * gain
};

// Adds the iterate to the average with this weight, without moving it.
void repeat_iterate(State& state, double weight);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_RECURSION_STEPPER_H_
