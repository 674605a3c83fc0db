// The automatic recursion starts from the static median of its first rows,
// which no minority of outliers can carry away.
#ifndef CONDMEDIAN_CORE_RECURSION_WARM_UP_H_
#define CONDMEDIAN_CORE_RECURSION_WARM_UP_H_

#include "core/recursion/state.h"
#include "core/rows/data.h"
#include "core/solver/sample.h"

namespace condmedian {

// For a start: the sampling error of so few rows is twenty times this.
constexpr Stopping kRough{0.01, 100};

constexpr Index kRoom = 64;  // rows held: it bounds the size of a state

// Keeps the heaviest rows that there is room for.
void hold(State& state, HeldRow row);

// Whether the rows held are enough to start from, or no longer stand for all
// the rows seen.
bool ready_to_start(const State& state);

// The rows held, as a sample. Those not yet copied are read from `data`.
Sample held_sample(const State& state, const Data& data, const Space& space);

// Starts the recursion from the rows held. If it is to be `checked`, notes
// whether they are split or tied.
void start_from_held(State& state, const Data& data, const Space& space,
                     const Row& guess, bool checked);

// Whether the first rows fell in distant clusters.
bool began_split(const State& state, const Data& data, const Space& space);

// Whether the iterate is still on its way from its start.
bool is_adrift(const State& state);

// Starts it from a fit that stands for all the rows seen.
void start_from(State& state, const SampleFit& fit);

// Copies the curves of the rows held, so that the state outlives `data`.
void detach(State& state, const Data& data, const Space& space);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_RECURSION_WARM_UP_H_
