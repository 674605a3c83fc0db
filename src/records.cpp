// Finds where the records of a delimited file end, so that R/records.R can hand
// the parser whole records only.
#include <Rcpp.h>

#include <algorithm>
#include <cstring>
#include <string_view>
#include <vector>

namespace {

const char* find_byte(const char* begin, const char* end, char byte) {
  const void* found = std::memchr(begin, byte, end - begin);
  return found ? static_cast<const char*>(found) : end;
}

// A quote opens a field only at its start; elsewhere it is an inch mark.
bool opens_field(const char* record, const char* quote) {
  while (quote > record && quote[-1] == ' ') --quote;
  return quote == record || std::strchr(",;\t|\"", quote[-1]) != nullptr;
}

// The line end that closes the record at `begin`, or `end` if there is none.
// Adds the line ends within its quoted fields to `breaks`.
const char* record_end(const char* begin, const char* end, char newline,
                       double& breaks) {
  const char* from = begin;
  for (;;) {
    const char* line_end = find_byte(from, end, newline);
    const char* quote = find_byte(from, line_end, '"');
    while (quote < line_end) {
      from = opens_field(begin, quote) ? find_byte(quote + 1, end, '"') : quote;
      if (from == end) return end;
      ++from;
      if (from > line_end) break;
      quote = find_byte(from, line_end, '"');
    }
    if (from <= line_end) return line_end;
    breaks += static_cast<double>(std::count(line_end, from, newline));
  }
}

// Spreadsheets write empty rows as separators alone.
bool is_blank(const char* begin, const char* end) {
  return std::all_of(begin, end, [](char byte) {
    return byte != 0 && std::strchr(",;\t|\" \r\x1a", byte) != nullptr;
  });
}

}  // namespace

// Takes up to `most` records from `bytes`, starting `from` bytes in and leaving
// out blank ones. Returns their `text`, each ending in a line feed; the `lines`
// they start on, counted from 0; and how many bytes and lines were `used`.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_cut_records(const Rcpp::RawVector& bytes, double from,
                           double most, int line_end) {
  const auto newline = static_cast<char>(line_end);
  const auto* start = reinterpret_cast<const char*>(bytes.begin());
  const char* end = start + bytes.size();
  const char* record = start + static_cast<R_xlen_t>(from);
  std::vector<std::string_view> records;
  std::vector<double> lines;
  double line = 0;
  R_xlen_t size = 0;
  while (static_cast<double>(records.size()) < most) {
    double breaks = 1;
    const char* stop = record_end(record, end, newline, breaks);
    if (stop == end) break;
    if (!is_blank(record, stop)) {
      const R_xlen_t length = stop - record - (stop[-1] == '\r' ? 1 : 0);
      records.emplace_back(record, length);
      lines.push_back(line);
      size += length + 1;
    }
    line += breaks;
    record = stop + 1;
  }

  Rcpp::RawVector text(Rcpp::no_init(size));
  auto* out = reinterpret_cast<char*>(text.begin());
  for (const std::string_view kept : records) {
    out += kept.copy(out, kept.size());
    *out++ = '\n';
  }
  using Rcpp::_;
  return Rcpp::List::create(_["text"] = text, _["lines"] = lines,
                            _["bytes_used"] = static_cast<double>(record - start),
                            _["lines_used"] = line);
}

// c() copies raw vectors a byte at a time.
// [[Rcpp::export(rng = false)]]
Rcpp::RawVector cpp_join_bytes(const Rcpp::RawVector& first,
                               const Rcpp::RawVector& second) {
  Rcpp::RawVector both(Rcpp::no_init(first.size() + second.size()));
  std::copy(second.begin(), second.end(),
            std::copy(first.begin(), first.end(), both.begin()));
  return both;
}
