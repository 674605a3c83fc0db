// Between R's lists and the core's types. The bridges in R make the lists, and
// have checked them. Curves are in the user's units in R, in working units
// here.
#ifndef CONDMEDIAN_CONVERT_H_
#define CONDMEDIAN_CONVERT_H_

#include <Rcpp.h>

#include <memory>
#include <vector>

#include "core/estimate/fit.h"
#include "core/inference/combination.h"
#include "core/inference/errors.h"
#include "core/rows/interpolation.h"
#include "core/rows/residuals.h"
#include "core/spline/basis.h"

namespace condmedian {

// An element of a list, or NULL if it has none of that name.
SEXP field(const Rcpp::List& list, const char* name);
double number(const Rcpp::List& list, const char* name);

const int* integers(SEXP values);  // null for NULL
Matrix as_matrix(SEXP values);
Row as_row(SEXP values);
std::vector<Index> as_rows(SEXP numbers);  // which R counts from 1
Rcpp::NumericMatrix wrap_matrix(const Eigen::Ref<const Matrix>& values);
// The core's NaN becomes R's NA.
Rcpp::NumericMatrix wrap_missing(const Eigen::Ref<const Matrix>& values);
Rcpp::NumericVector wrap_row(const Row& values);

// The view lives as long as `input` does.
Data as_data(const Rcpp::List& input);
const Simd& as_simd(const Rcpp::List& work);
Space as_space(const Rcpp::List& input);
std::vector<Window> as_windows(const Rcpp::List& windows);
// `input` has its `windows`.
Problem as_problem(const Rcpp::List& input);
Neighbours neighbours_in(const Problem& problem);
Matrix as_curves(SEXP curves, const Space& space);
Interpolation as_interpolation(const Rcpp::List& nodes);
// `basis` has the `kinds`, `places` and `means` of its margins, and its
// terms under the name `which`.
Basis as_basis(const Rcpp::List& basis, const char* which = "terms");
// `fitted` has `curves`: either at some `nodes`, or for each feature of a
// `basis`, once for each model among its rows' `choices`. Those are multiplied
// by `scale`. A spline may have `bounds`.
std::shared_ptr<const Fitted> as_fitted(const Rcpp::List& fitted,
                                        const Row& scale);
// The same in the user's units; or scales, if it has `factors`.
std::shared_ptr<const Fitted> as_fitted(const Rcpp::List& fitted);
Residuals as_residuals(const Rcpp::List& input, const Rcpp::List& fitted);
// `work` has the threads and the vector loops.
Rcpp::NumericMatrix wrap_curves(const Fitted& curves, const Rcpp::List& work);
Rcpp::List wrap_nodes(const Nodes& nodes);

// When R runs out of memory, it jumps past every destructor of a call. Threads
// on the stack would then leave their helpers and their recycler in a frame
// that is gone. On the heap they are only leaked.
struct CallThreads {
  // NOLINTNEXTLINE(google-explicit-constructor)
  operator Threads&() const { return *owned; }
  std::unique_ptr<Threads> owned;
};
CallThreads as_threads(const Rcpp::List& input);

Order as_order(SEXP order, const Problem& problem);
Schedule as_schedule(const Rcpp::List& schedule, const Space& space);
Stopping as_stopping(const Rcpp::List& control);

// The iterates are left out unless asked for.
Rcpp::List wrap_fit(const Fit& fit, const Space& space, bool iterates = false);

ErrorRequest as_request(const Rcpp::List& request);
Combinations as_combinations(const Rcpp::List& combinations);
// Only the first target's whole covariance is returned.
Rcpp::List wrap_errors(const std::vector<Errors>& errors);

// Queries and sums travel between processes in working units.
Rcpp::List wrap_query(const Query& query);
Objective as_objective(const Rcpp::List& query);
Sums as_sums(const Rcpp::List& sums);
Rcpp::List wrap_sums(const Sums& sums);

}  // namespace condmedian

#endif  // CONDMEDIAN_CONVERT_H_
