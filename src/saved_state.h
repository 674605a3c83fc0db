// The saved format of a target's state, in the user's units.
#ifndef CONDMEDIAN_SAVED_STATE_H_
#define CONDMEDIAN_SAVED_STATE_H_

#include <vector>

#include "convert.h"

namespace condmedian {

Totals as_totals(const Rcpp::List& state);
std::vector<State> as_states(const Rcpp::List& states, const Space& space);
Rcpp::List wrap_states(const std::vector<State>& states, const Space& space);

}  // namespace condmedian

#endif  // CONDMEDIAN_SAVED_STATE_H_
