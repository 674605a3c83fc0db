// The file reader as R sees it.
#include <Rcpp.h>

#include <string>

#include "reader/records.h"

using namespace condmedian;  // NOLINT(google-build-using-namespace)

namespace {

// `source` is a path, or a function that returns raw vectors.
Fill as_fill(SEXP source) {
  if (Rf_isString(source)) return fill_from_file(Rcpp::as<std::string>(source));
  return [read = Rcpp::Function(source)](std::string& buffer) {
    const Rcpp::RawVector block = read();
    buffer.append(reinterpret_cast<const char*>(block.begin()), block.size());
  };
}

}  // namespace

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
