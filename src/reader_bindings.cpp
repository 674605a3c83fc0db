// The readers as R sees it.
#include <Rcpp.h>

#include <algorithm>
#include <cstdint>
#include <string>
#include <vector>

#include "core/base/memory.h"
#include "reader/readings.h"
#include "reader/records.h"
#include "reader/resample.h"

using namespace condmedian;  // NOLINT(google-build-using-namespace)

namespace {

std::string_view as_bytes(SEXP bytes) {
  if (Rf_isNull(bytes)) return {};
  return {reinterpret_cast<const char*>(RAW(bytes)),
          static_cast<std::size_t>(Rf_xlength(bytes))};
}

// `source` is a path, or a function that returns raw vectors.
Fill as_fill(SEXP source) {
  if (Rf_isString(source)) return fill_from_file(Rcpp::as<std::string>(source));
  return [read = Rcpp::Function(source)](std::string& buffer) {
    buffer.append(as_bytes(Rcpp::RawVector(read())));
  };
}

Lattice as_lattice(SEXP given) {
  if (Rf_isNull(given)) return {};
  const Rcpp::List lattice(given);
  return {lattice["origin"], lattice["step"], lattice["tolerance"],
          lattice["fuzz"]};
}

Pace as_pace(const Rcpp::List& pace) {
  return {pace["step"], pace["longest"], pace["steady"]};
}

Rcpp::List wrap_pace(const Pace& pace) {
  using Rcpp::_;
  return Rcpp::List::create(_["step"] = pace.step, _["longest"] = pace.longest,
                            _["steady"] = pace.steady);
}

Readings as_readings(const Rcpp::List& clock, const char* times = "times") {
  SEXP order = clock["order"];
  SEXP series = clock["series"];
  return {Rf_xlength(order), INTEGER_RO(order),
          Rf_isNull(series) ? nullptr : INTEGER_RO(series),
          REAL_RO(clock[times])};
}

Rcpp::NumericVector one_for_each(const Readings& readings) {
  Rcpp::NumericVector numbers = Rcpp::no_init(readings.count);
  request_large_pages(numbers.begin(), numbers.size() * sizeof(double));
  return numbers;
}

}  // namespace

// [[Rcpp::export(rng = false)]]
SEXP cpp_open_bytes(const std::string& path) {
  return Rcpp::XPtr<Fill>(new Fill(fill_from_file(path)));
}

// [[Rcpp::export(rng = false)]]
Rcpp::RawVector cpp_read_bytes(SEXP file) {
  std::string block;
  (*Rcpp::XPtr<Fill>(file))(block);
  return {block.begin(), block.end()};
}

// [[Rcpp::export(rng = false)]]
void cpp_close_bytes(SEXP file) { Rcpp::XPtr<Fill>(file).release(); }

// [[Rcpp::export(rng = false)]]
std::string cpp_write_file(const std::string& path, SEXP bytes) {
  return write_file(path, as_bytes(bytes));
}

// [[Rcpp::export(rng = false)]]
double cpp_checksum(SEXP bytes, double earlier) {
  return static_cast<double>(
      checksum(as_bytes(bytes), static_cast<unsigned long>(earlier)));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_open_records(SEXP source) {
  return Rcpp::XPtr<RecordReader>(
      new RecordReader([fill = as_fill(source)](std::string& buffer) {
        Rcpp::checkUserInterrupt();
        fill(buffer);
      }));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_copy_records(SEXP reader, double most, bool skip_totals,
                            const std::string& path,
                            const std::string& heading) {
  using Rcpp::_;
  const Records piece =
      Rcpp::XPtr<RecordReader>(reader)->copy(most, skip_totals, path, heading);
  return Rcpp::List::create(_["lines"] = piece.lines, _["bytes"] = piece.bytes,
                            _["position"] = piece.position,
                            _["first_total"] = piece.first_total,
                            _["unclosed"] = piece.unclosed);
}

// [[Rcpp::export(rng = false)]]
void cpp_close_records(SEXP reader) {
  Rcpp::XPtr<RecordReader>(reader).release();
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_pace_rule() {
  using Rcpp::_;
  return Rcpp::List::create(_["alike"] = kAlike, _["hole"] = kHoleInSteps);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_table_pace(const std::vector<double>& gaps, double step,
                          bool stepped) {
  using Rcpp::_;
  const TablePace found = table_pace(gaps, step, stepped);
  return Rcpp::List::create(_["pace"] = wrap_pace(found.pace),
                            _["stepless"] = wrap_pace(found.stepless));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_steps(const Rcpp::List& clock) {
  const Readings readings = as_readings(clock);
  Rcpp::NumericVector steps = one_for_each(readings);
  find_steps(readings, steps.begin());
  return steps;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_starts(const Rcpp::List& clock,
                               const Rcpp::List& pace) {
  const Readings readings = as_readings(clock);
  Rcpp::NumericVector starts = one_for_each(readings);
  find_starts(readings, as_pace(pace), starts.begin());
  return starts;
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_cut_readings(const Rcpp::List& clock, SEXP stamps,
                            SEXP periods) {
  using Rcpp::_;
  const Readings readings = as_readings(clock);
  Rcpp::NumericVector positions = one_for_each(readings);
  const Cuts cuts = cut_readings(readings, as_lattice(stamps),
                                 as_lattice(periods), positions.begin());
  return Rcpp::List::create(
      _["positions"] = positions, _["firsts"] = cuts.firsts,
      _["periods"] = cuts.periods, _["ties"] = cuts.ties,
      _["moved"] = cuts.moved, _["farthest"] = cuts.farthest);
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_resample(const Rcpp::List& cuts, SEXP values,
                                 const Rcpp::List& how) {
  using Rcpp::_;
  const Cuts found{cuts["firsts"], cuts["periods"], {}, {}};
  const Resampling resampling{
      how["grid"],      how["end"],
      how["slack"],     as_pace(how["pace"]),
      how["by_series"], how["period"],
      how["unbroken"],  static_cast<Aggregate>(Rcpp::as<int>(how["aggregate"])),
      how["reach"]};
  Rcpp::NumericMatrix curves =
      Rcpp::no_init(static_cast<int>(found.firsts.size()),
                    static_cast<int>(resampling.grid.size()));
  request_large_pages(curves.begin(), curves.size() * sizeof(double));
  std::fill(curves.begin(), curves.end(), NA_REAL);
  const Losses losses =
      resample(as_readings(cuts, "positions"), found,
               {REAL_RO(values), REAL_RO(cuts["instants"])}, resampling,
               LOGICAL_RO(cuts["kept"]), curves.begin());
  curves.attr("losses") = Rcpp::NumericVector::create(
      _["unused"] = losses.unused, _["slower"] = losses.slower,
      _["partial"] = losses.partial, _["shifted"] = losses.shifted,
      _["emptied"] = losses.emptied);
  return curves;
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_new_memory() {
  return Rcpp::XPtr<std::vector<std::uint64_t>>(new std::vector<std::uint64_t>);
}

// [[Rcpp::export(rng = false)]]
int cpp_remember(SEXP memory, const std::vector<std::string>& keys) {
  return remember(keys, *Rcpp::XPtr<std::vector<std::uint64_t>>(memory));
}
