// Reads R's lists into the core's types, and writes them back.
#include "convert.h"

#include <algorithm>
#include <cstring>
#include <string>

#include "core/inference/scales.h"

namespace condmedian {
namespace {

using Rcpp::_;

constexpr Index kTransposed =
    64;  // rows or columns at once: they stay in cache

const double* doubles(SEXP values) {
  return Rf_isNull(values) ? nullptr : REAL(values);
}

}  // namespace

const int* integers(SEXP values) {
  return Rf_isNull(values) ? nullptr : INTEGER(values);
}

SEXP field(const Rcpp::List& list, const char* name) {
  SEXP names = Rf_getAttrib(list, R_NamesSymbol);
  for (R_xlen_t i = 0, count = Rf_xlength(names); i < count; ++i) {
    if (std::strcmp(CHAR(STRING_ELT(names, i)), name) == 0) {
      return VECTOR_ELT(list, i);
    }
  }
  return R_NilValue;
}

double number(const Rcpp::List& list, const char* name) {
  return Rcpp::as<double>(field(list, name));
}

Matrix as_matrix(SEXP values) {
  if (Rf_isNull(values)) return {};
  const Rcpp::NumericMatrix matrix(values);
  const Eigen::Map<const Eigen::MatrixXd> in(matrix.begin(), matrix.nrow(),
                                             matrix.ncol());
  Matrix out(in.rows(), in.cols());
  for (Index left = 0; left < in.cols(); left += kTransposed) {
    const Index count = std::min(kTransposed, in.cols() - left);
    out.middleCols(left, count) = in.middleCols(left, count);
  }
  return out;
}

Row as_row(SEXP values) {
  if (Rf_isNull(values)) return {};
  const Rcpp::NumericVector vector(values);
  return Eigen::Map<const Row>(vector.begin(), vector.size());
}

std::vector<Index> as_rows(SEXP numbers) {
  const Rcpp::IntegerVector given(numbers);
  std::vector<Index> rows(given.begin(), given.end());
  for (Index& row : rows) --row;
  return rows;
}

Rcpp::NumericMatrix wrap_matrix(const Eigen::Ref<const Matrix>& values) {
  Rcpp::NumericMatrix matrix = Rcpp::no_init(static_cast<int>(values.rows()),
                                             static_cast<int>(values.cols()));
  Eigen::Map<Eigen::MatrixXd> out(matrix.begin(), values.rows(), values.cols());
  request_large_pages(out.data(), out.size() * sizeof(double));
  for (Index top = 0; top < values.rows(); top += kTransposed) {
    const Index count = std::min(kTransposed, values.rows() - top);
    out.middleRows(top, count) = values.middleRows(top, count);
  }
  return matrix;
}

Rcpp::NumericMatrix wrap_missing(const Eigen::Ref<const Matrix>& values) {
  Rcpp::NumericMatrix matrix = wrap_matrix(values);
  std::replace_if(
      matrix.begin(), matrix.end(),
      [](double value) { return std::isnan(value); }, NA_REAL);
  return matrix;
}

Rcpp::NumericVector wrap_row(const Row& values) {
  return {values.data(), values.data() + values.size()};
}

Data as_data(const Rcpp::List& input) {
  Data data;
  SEXP y = input["y"];
  if (TYPEOF(y) == VECSXP) {
    data.size = Rf_xlength(VECTOR_ELT(y, 0));
    for (Index j = 0; j < Rf_xlength(y); ++j) {
      data.columns.push_back(REAL_RO(VECTOR_ELT(y, j)));
    }
  } else {
    // REAL() would copy a matrix that R has wrapped to give it new names.
    const double* values = REAL_RO(y);
    data.size = Rf_nrows(y);
    for (Index j = 0; j < Rf_ncols(y); ++j) {
      data.columns.push_back(values + j * data.size);
    }
  }
  if (const int* columns = integers(field(input, "columns"))) {
    std::vector<const double*> chosen(Rf_xlength(field(input, "columns")));
    for (const double*& column : chosen) column = data.columns[*columns++ - 1];
    data.columns = chosen;
  }
  data.rows = integers(field(input, "rows"));
  if (data.rows) data.size = Rf_xlength(field(input, "rows"));
  data.x = doubles(field(input, "x"));
  if (data.x) data.covariates = Rf_ncols(field(input, "x"));
  data.weights = doubles(field(input, "weights"));
  data.clusters = integers(field(input, "cluster"));
  data.folds = integers(field(input, "folds"));
  if (data.folds) data.fold_columns = Rf_ncols(field(input, "folds"));
  data.blocks = integers(field(input, "blocks"));
  data.buckets = integers(field(input, "buckets"));
  return data;
}

const Simd& as_simd(const Rcpp::List& work) {
  const auto name = Rcpp::as<std::string>(work["simd"]);
  const std::vector<Simd>& paths = simd_paths();
  return *std::find_if(paths.begin(), paths.end() - 1,
                       [&](const Simd& path) { return name == path.name; });
}

Space as_space(const Rcpp::List& input) {
  const double magnitude = Rf_isNull(field(input, "magnitude"))
                               ? as_data(input).magnitude()
                               : number(input, "magnitude");
  Space space(as_row(input["cells"]), unit_for(magnitude),
              Rcpp::as<bool>(input["gaps"]), as_simd(input));
  if (SEXP given = field(input, "scatter"); space.gaps && !Rf_isNull(given)) {
    const Rcpp::List scatter = given;
    space.scatter = std::make_shared<Scatter>(
        *space.simd, as_row(scatter["noise"]).cwiseProduct(space.scale),
        as_matrix(scatter["loadings"]), as_matrix(scatter["doubts"]));
  }
  return space;
}

std::vector<Window> as_windows(const Rcpp::List& windows) {
  const Matrix at = as_matrix(windows["at"]);
  const Matrix bandwidth = as_matrix(windows["bandwidth"]);
  const Row span = as_row(windows["span"]);
  const Row period = as_row(windows["period"]);
  const Rcpp::LogicalVector group = windows["group"];
  const Rcpp::LogicalVector widens = windows["widens"];
  const Rcpp::LogicalVector flat = windows["flat"];
  SEXP folds = field(windows, "held_out");  // one column serves for both
  const int* held_out = integers(folds);
  Window common;
  common.axes.resize(at.cols());
  common.kernel = static_cast<Kernel>(Rcpp::as<int>(windows["kernel"]) - 1);
  common.reach = number(windows, "reach");
  common.degree = Rcpp::as<int>(windows["degree"]);
  std::vector<Window> result(at.rows(), common);
  for (Index t = 0; t < at.rows(); ++t) {
    for (Index j = 0; j < at.cols(); ++j) {
      result[t].axes[j] =
          group[j] ? Window::Axis{at(t, j), true}
                   : Window::Axis{at(t, j), false,     bandwidth(t, j),
                                  span[j],  period[j], widens[j] != 0};
    }
    result[t].flat = flat[t] != 0;
    if (!held_out) continue;
    result[t].held_out[0] = held_out[t];
    result[t].held_out[1] = held_out[Rf_xlength(folds) - at.rows() + t];
  }
  return result;
}

Problem as_problem(const Rcpp::List& input) {
  return {as_data(input), as_space(input), as_windows(input["windows"])};
}

Neighbours neighbours_in(const Problem& problem) {
  return {*problem.space.simd, problem.data, problem.windows[0]};
}

Matrix as_curves(SEXP curves, const Space& space) {
  return Rf_isNull(curves) ? Matrix() : space.to_working(as_matrix(curves));
}

Interpolation as_interpolation(const Rcpp::List& nodes) {
  const Rcpp::IntegerMatrix corners = nodes["corners"];
  return {Eigen::Map<const Eigen::MatrixXi>(corners.begin(), corners.nrow(),
                                            corners.ncol())
                  .array() -
              1,
          as_matrix(nodes["shares"])};
}

Basis as_basis(const Rcpp::List& basis, const char* which) {
  const Rcpp::IntegerVector kinds = basis["kinds"];
  const Rcpp::List means = basis["means"];
  SEXP places = basis["places"];
  const Index rows = Rf_nrows(places);
  std::vector<Margin> margins;
  for (Index j = 0; j < kinds.size(); ++j) {
    margins.push_back({static_cast<Margin::Kind>(kinds[j] - 1),
                       REAL(places) + j * rows, as_row(means[j])});
  }
  const Rcpp::IntegerMatrix table = basis[which];
  std::vector<Term> terms(table.nrow());
  for (int t = 0; t < table.nrow(); ++t) {
    for (int k = 0; k < 3; ++k) {
      terms[t].margins[k] = table(t, k) - 1;
      terms[t].sizes[k] = table(t, 3 + k);
    }
  }
  return {margins, terms, rows};
}

std::shared_ptr<const Fitted> as_fitted(const Rcpp::List& fitted,
                                        const Row& scale) {
  const Matrix curves = as_matrix(fitted["curves"]) * scale.asDiagonal();
  if (SEXP nodes = field(fitted, "nodes"); !Rf_isNull(nodes))
    return std::make_shared<Interpolated>(curves, as_interpolation(nodes));
  const Basis basis = as_basis(fitted["basis"]);
  std::vector<Curves> models;
  for (Index top = 0; top < curves.rows(); top += basis.size())
    models.emplace_back(curves.middleRows(top, basis.size()));
  SEXP bounds = field(fitted, "bounds");
  return std::make_shared<SplineCurves>(
      basis, std::move(models), integers(field(fitted, "choices")),
      Rf_isNull(bounds)
          ? Matrix()
          : Matrix(as_row(bounds).transpose().lazyProduct(scale)));
}

std::shared_ptr<const Fitted> as_fitted(const Rcpp::List& fitted) {
  if (Rf_isNull(field(fitted, "factors")))
    return as_fitted(fitted, Row::Ones(Rf_ncols(fitted["curves"])));
  std::vector<Scales::Factor> factors;
  for (const Rcpp::List factor : Rcpp::List(fitted["factors"])) {
    factors.push_back({as_fitted(factor, Row::Ones(Rf_ncols(factor["curves"]))),
                       as_row(factor["floor"]),
                       Rcpp::as<bool>(factor["of_roots"])});
  }
  return std::make_shared<Scales>(number(fitted, "unit"), std::move(factors),
                                  Rcpp::as<int>(fitted["rows"]),
                                  Rcpp::as<int>(fitted["points"]));
}

Residuals as_residuals(const Rcpp::List& input, const Rcpp::List& fitted) {
  const Space space = as_space(input);
  return {as_data(input), space, as_fitted(fitted, space.scale)};
}

Rcpp::NumericMatrix wrap_curves(const Fitted& curves, const Rcpp::List& work) {
  Rcpp::NumericMatrix result = Rcpp::no_init(static_cast<int>(curves.count()),
                                             static_cast<int>(curves.points()));
  const CallThreads threads = as_threads(work);
  write_by_column(as_simd(work), curves, NA_REAL, result.begin(), threads);
  return result;
}

Rcpp::List wrap_nodes(const Nodes& nodes) {
  const Interpolation& weights = nodes.interpolation;
  Rcpp::IntegerMatrix corners(static_cast<int>(weights.corners.rows()),
                              static_cast<int>(weights.corners.cols()));
  Eigen::Map<Eigen::MatrixXi>(corners.begin(), corners.nrow(), corners.ncol()) =
      weights.corners.array() + 1;
  return Rcpp::List::create(_["places"] = wrap_matrix(nodes.places),
                            _["corners"] = corners,
                            _["shares"] = wrap_matrix(weights.shares));
}

CallThreads as_threads(const Rcpp::List& input) {
  return {std::make_unique<Threads>(Rcpp::as<int>(input["threads"]),
                                    [tick = field(input, "tick")](double done) {
                                      Rcpp::checkUserInterrupt();
                                      if (!Rf_isNull(tick))
                                        Rcpp::Function{tick}(done);
                                    })};
}

Order as_order(SEXP order, const Problem& problem) {
  const Index size = problem.data.size;
  if (TYPEOF(order) == INTSXP) return Order::listed(size, INTEGER(order));
  return Rcpp::as<std::string>(order) == "given" ? Order::given(size)
                                                 : Order::mixed(problem.data);
}

Schedule as_schedule(const Rcpp::List& schedule, const Space& space) {
  Schedule result;
  const Row constants = space.unit * as_row(field(schedule, "constants"));
  result.constants.assign(constants.data(),
                          constants.data() + constants.size());
  result.gamma = number(schedule, "gamma");
  result.shrink_rate = number(schedule, "shrink_rate");
  result.shrink_from = number(schedule, "shrink_from");
  result.rows_before = number(schedule, "rows_before");
  result.burn_in = number(schedule, "burn_in");
  result.passes = static_cast<Index>(number(schedule, "passes"));
  result.error_sums = Rcpp::as<bool>(schedule["error_sums"]);
  result.starts = as_curves(field(schedule, "starts"), space);
  return result;
}

Stopping as_stopping(const Rcpp::List& control) {
  return {number(control, "tol"),
          static_cast<Index>(number(control, "max_iter"))};
}

Rcpp::List wrap_fit(const Fit& fit, const Space& space, bool iterates) {
  const Index count = size_of(fit.states);
  Rcpp::NumericVector effective(count);
  Rcpp::LogicalVector converged(count);
  for (Index t = 0; t < count; ++t) {
    effective[t] = fit.states[t].totals.effective();
    converged[t] = static_cast<int>(fit.estimates[t].converged);
  }
  return Rcpp::List::create(
      _["average"] = wrap_missing(coefficients(fit, space, &Estimate::average)),
      _["iterate"] =
          wrap_missing(iterates ? coefficients(fit, space, &Estimate::iterate)
                                : Matrix(count, 0)),
      _["n_effective"] = effective, _["converged"] = converged,
      _["iterations"] =
          Rcpp::IntegerVector(fit.evaluations.begin(), fit.evaluations.end()),
      _["transposing_sweeps"] = static_cast<int>(fit.transposing_sweeps));
}

ErrorRequest as_request(const Rcpp::List& request) {
  return {as_row(request["levels"]),
          Curves(as_matrix(field(request, "normals"))),
          Rcpp::as<bool>(request["matrix"]), as_row(field(request, "window"))};
}

Combinations as_combinations(const Rcpp::List& combinations) {
  Combinations result{{0}, as_row(combinations["weights"])};
  for (const int size : Rcpp::IntegerVector(combinations["sizes"]))
    result.starts.push_back(result.starts.back() + size);
  return result;
}

Rcpp::List wrap_errors(const std::vector<Errors>& errors) {
  const Index count = size_of(errors);
  Matrix centres(count, errors[0].centre.size());
  Matrix standard_errors = centres;
  Rcpp::IntegerVector obstacles(count);
  Row df(count);
  Matrix largest(count, errors[0].largest.size());
  for (Index t = 0; t < count; ++t) {
    obstacles[t] = static_cast<int>(errors[t].obstacle);
    df[t] = errors[t].df;
    largest.row(t) = errors[t].largest;
    centres.row(t) = errors[t].centre;
    standard_errors.row(t) = errors[t].standard_errors;
  }
  return Rcpp::List::create(
      _["centre"] = wrap_missing(centres),
      _["se"] = wrap_missing(standard_errors), _["df"] = wrap_row(df),
      _["largest"] = wrap_matrix(largest), _["obstacle"] = obstacles,
      _["matrix"] = wrap_missing(errors[0].matrix));
}

Rcpp::List wrap_query(const Query& query) {
  return Rcpp::List::create(_["target"] = static_cast<double>(query.target),
                            _["weight"] = query.objective->weight,
                            _["basis"] = wrap_matrix(query.objective->basis),
                            _["rounding"] = query.objective->rounding,
                            _["trial"] = wrap_matrix(query.trial->view()));
}

Objective as_objective(const Rcpp::List& query) {
  Objective objective;
  objective.weight = number(query, "weight");
  objective.basis = as_matrix(query["basis"]);
  objective.rounding = number(query, "rounding");
  return objective;
}

Sums as_sums(const Rcpp::List& sums) {
  Sums result;
  result.risk = number(sums, "risk");
  result.pull = Curves(as_matrix(sums["pull"]));
  result.curvature = as_matrix(sums["curvature"]);
  result.gap_curvature = Curves(as_matrix(sums["gap_curvature"]));
  result.nearest = {number(sums, "nearest_distance"),
                    number(sums, "nearest_weight"), as_row(sums["nearest"])};
  result.touched = as_row(sums["touched"]);
  result.below = number(sums, "below");
  result.above = number(sums, "above");
  return result;
}

Rcpp::List wrap_sums(const Sums& sums) {
  return Rcpp::List::create(
      _["risk"] = sums.risk, _["pull"] = wrap_matrix(sums.pull.view()),
      _["curvature"] = wrap_matrix(sums.curvature),
      _["gap_curvature"] = wrap_matrix(sums.gap_curvature.view()),
      _["nearest_distance"] = sums.nearest.distance,
      _["nearest_weight"] = sums.nearest.weight,
      _["nearest"] = wrap_row(sums.nearest.curve),
      _["touched"] = wrap_row(sums.touched), _["below"] = sums.below,
      _["above"] = sums.above);
}

}  // namespace condmedian
