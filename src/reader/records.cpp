// Finds where records end, and copies them out.
#include "reader/records.h"

#include <algorithm>
#include <cstring>
#include <fstream>
#include <stdexcept>
#include <string_view>

namespace condmedian {
namespace {

const char* find_byte(const char* begin, const char* end, char byte) {
  const void* found = std::memchr(begin, byte, end - begin);
  return found ? static_cast<const char*>(found) : end;
}

// Unlike strchr(), it does not find a NUL in every string.
bool is_among(std::string_view bytes, char byte) {
  return bytes.find(byte) != std::string_view::npos;
}

// A quote opens a field only at its start; elsewhere it is an inch mark.
bool opens_field(const char* record, const char* quote) {
  while (quote > record && quote[-1] == ' ') --quote;
  return quote == record || is_among(",;\t|\"", quote[-1]);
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
  return std::all_of(
      begin, end, [](char byte) { return is_among(",;\t|\" \r\x1a", byte); });
}

// Whether the first cell is the label that spreadsheets give a row of sums.
bool is_total(const char* begin, const char* end) {
  while (begin < end && (*begin == '"' || *begin == ' ')) ++begin;
  for (const std::string_view label :
       {"total", "totals", "grand total", "sum"}) {
    const auto same = [](char a, char b) { return a == (b | ' '); };
    if (end - begin > static_cast<std::ptrdiff_t>(label.size()) &&
        std::equal(label.begin(), label.end(), begin, same) &&
        is_among(",;\t|\":", begin[label.size()])) {
      return true;
    }
  }
  return false;
}

}  // namespace

Records RecordReader::take(double most, bool skip_totals, std::string& text) {
  Records piece;
  while (static_cast<double>(piece.lines.size()) < most) {
    const char* record = buffer_.data() + used_;
    const char* end = buffer_.data() + buffer_.size();
    double breaks = 1;
    const char* stop = record_end(record, end, newline_, breaks);
    if (stop == end) {
      if (refill()) continue;
      break;
    }
    const bool total = is_total(record, stop);
    if (total && piece.first_total == 0) piece.first_total = line_;
    if (!is_blank(record, stop) && !(total && skip_totals)) {
      const auto length = stop - record - (stop[-1] == '\r' ? 1 : 0);
      text.append(record, length).push_back('\n');
      piece.lines.push_back(line_);
      piece.bytes.push_back(static_cast<double>(length + 1));
    }
    line_ += breaks;
    used_ += stop + 1 - record;
  }
  piece.position = position_;
  piece.unclosed = unclosed_ ? line_ : 0;
  return piece;
}

// Overwrites the file in place and pads it with empty lines, which spares
// the system from allocating its pages again for every chunk.
Records RecordReader::copy(double most, bool skip_totals,
                           const std::string& path,
                           const std::string& heading) {
  text_.assign(heading).push_back('\n');
  Records piece = take(most, skip_totals, text_);
  const auto mode = written_ > 0 ? std::ios::in : std::ios::trunc;
  written_ = std::max(written_, text_.size());
  text_.resize(written_, '\n');
  std::ofstream file(path, std::ios::binary | mode);
  file.write(text_.data(), static_cast<std::streamsize>(text_.size()));
  if (!file.flush())
    throw std::runtime_error("Can't write the temporary file " + path);
  return piece;
}

// Returns false once there is no further record.
bool RecordReader::refill() {
  constexpr std::size_t kLongestRecord = 1 << 26;  // or a quote is open
  buffer_.erase(0, used_);
  used_ = 0;
  const std::size_t held = buffer_.size();
  if (ended_ || held > kLongestRecord) {
    unclosed_ = held > 0;
    return false;
  }
  fill_(buffer_);
  if (position_ == 0) inspect_start();
  position_ += static_cast<double>(buffer_.size() - held);
  ended_ = buffer_.size() == held;
  if (ended_) buffer_.push_back(newline_);
  return true;
}

// Skips a byte-order mark, and notices the line ends of old Macs.
void RecordReader::inspect_start() {
  if (buffer_.compare(0, 3, "\xEF\xBB\xBF") == 0) used_ = 3;
  const auto first = buffer_.find('\r');
  if (buffer_.find('\n') == std::string::npos && first < buffer_.size() - 1) {
    newline_ = '\r';
  }
}

}  // namespace condmedian
