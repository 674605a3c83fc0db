// The static solver on curves held in memory. It starts the recursion, merges
// fits and centres intervals.
#ifndef CONDMEDIAN_CORE_SOLVER_SAMPLE_H_
#define CONDMEDIAN_CORE_SOLVER_SAMPLE_H_

#include "core/base/space.h"
#include "core/base/threads.h"
#include "core/base/types.h"
#include "core/rows/neighbours.h"
#include "core/solver/weiszfeld.h"

namespace condmedian {

struct Sample {
  Curves curves;
  Vector weights;
  Matrix features;
};

Sample sample_of(const WindowRows& rows, const Data& data, const Space& space);

// Whether the curves fall in two clusters or more that are far apart.
bool is_split(const Sample& sample, const Space& space);

// Runs the solver to its end on the sample with these weights, and returns the
// coefficients.
Matrix minimize(const Sample& sample, const Vector& weights, const Space& space,
                const Objective& objective, Weiszfeld& solver,
                Threads* threads);

struct SampleFit {
  Matrix coefficients;
  Vector distances;   // of the curves from it
  double spread = 0;  // median of the distances that are not zero
  double exact = 0;   // share of the weight at distance zero
  Row observed;  // share of the weight that observes each point, given gaps
  bool converged = false;
};

// `guess` is a curve to start from, or empty. `threads` may stop the work.
SampleFit fit_sample(const Sample& sample, const Space& space,
                     Stopping stopping, const Row& guess = Row(),
                     Threads* threads = nullptr);

// Whether the curve nearest to the fit recurs with much weight.
bool is_tied(const Sample& sample, const Space& space, const SampleFit& fit);

Vector distances_from(const Sample& sample, const Space& space,
                      const Matrix& coefficients);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_SOLVER_SAMPLE_H_
