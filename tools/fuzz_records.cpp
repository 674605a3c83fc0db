// A libFuzzer harness for the record splitter. Its records must be those of a
// plain scanner, however the bytes arrive and however many are taken at a time.
#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <string>
#include <string_view>
#include <vector>

#include "reader/records.h"

namespace {

struct Split {
  std::string text;
  std::vector<double> lines;
  double unclosed = 0;
};

// The line ends are settled from the first block.
constexpr std::size_t kFirstBlock = 16;

bool among(std::string_view bytes, char byte) {
  return bytes.find(byte) != std::string_view::npos;
}

void keep(std::string record, double line, Split& split) {
  if (record.find_first_not_of(",;\t|\" \r\x1a") == std::string::npos) return;
  if (record.back() == '\r') record.pop_back();
  split.text += record + '\n';
  split.lines.push_back(line);
}

// A byte at a time.
Split plain_split(std::string bytes) {
  const std::string first = bytes.substr(0, kFirstBlock);
  const char newline =
      !among(first, '\n') && among(first.substr(0, first.size() - 1), '\r')
          ? '\r'
          : '\n';
  if (bytes.compare(0, 3, "\xEF\xBB\xBF") == 0) bytes.erase(0, 3);
  Split split;
  std::string record;
  double line = 1;
  double start = 1;
  bool quoted = false;
  bool field_starts = true;
  for (const char byte : bytes + newline) {
    line += static_cast<double>(byte == newline);
    if (byte == newline && !quoted) {
      keep(record, start, split);
      record.clear();
      start = line;
      field_starts = true;
      continue;
    }
    record += byte;
    if (byte == '"') quoted = !quoted && field_starts;
    if (byte != ' ') field_starts = among(",;\t|\"", byte);
  }
  split.unclosed = quoted ? start : 0;
  return split;
}

Split our_split(const std::string& bytes, std::size_t block, double most,
                bool skip_totals) {
  std::size_t given = 0;
  condmedian::RecordReader reader([&](std::string& buffer) {
    const std::size_t count =
        std::min(given == 0 ? kFirstBlock : block, bytes.size() - given);
    buffer.append(bytes, given, count);
    given += count;
  });
  Split split;
  for (;;) {
    const condmedian::Records piece =
        reader.take(most, skip_totals, split.text);
    split.lines.insert(split.lines.end(), piece.lines.begin(),
                       piece.lines.end());
    split.unclosed = piece.unclosed;
    if (piece.lines.empty() || piece.unclosed > 0) return split;
  }
}

void expect_same(const Split& a, const Split& b) {
  if (a.text != b.text || a.lines != b.lines || a.unclosed != b.unclosed)
    std::abort();
}

}  // namespace

// The first byte says how the rest are to arrive.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data,
                                      std::size_t size) {
  if (size == 0) return 0;
  const std::string bytes(data + 1, data + size);
  const std::size_t block = 1 + data[0] % 32;
  const int most = 1 + data[0] / 32;
  expect_same(our_split(bytes, block, most, false), plain_split(bytes));
  expect_same(our_split(bytes, block, most, true),
              our_split(bytes, size, 1e9, true));
  return 0;
}
