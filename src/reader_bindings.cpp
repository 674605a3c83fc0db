// The file reader as R sees it.
#include <Rcpp.h>

#include <string>

#include "reader/records.h"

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
