// Cuts a delimited file into whole records, for R to hand to the parser.
#ifndef CONDMEDIAN_READER_RECORDS_H_
#define CONDMEDIAN_READER_RECORDS_H_

#include <string>
#include <utility>
#include <vector>

#include "reader/bytes.h"

namespace condmedian {

// Counts are doubles, as R wants them. Lines are counted from 1; 0 is none.
struct Records {
  std::vector<double> lines;  // on which each record starts
  std::vector<double> bytes;  // in each record
  double position = 0;        // bytes read so far
  double first_total = 0;     // line of the first row of totals
  double unclosed = 0;        // line of a quote that is never closed
};

class RecordReader {
 public:
  explicit RecordReader(Fill fill) : fill_(std::move(fill)) {}

  // Appends up to `most` records to `text`, each ending in a line feed.
  Records take(double most, bool skip_totals, std::string& text);

  // Writes them to a file instead, below the line `heading`.
  Records copy(double most, bool skip_totals, const std::string& path,
               const std::string& heading);

 private:
  bool refill();
  void inspect_start();

  Fill fill_;
  std::string buffer_;
  std::size_t used_ = 0;
  std::string text_;
  std::size_t written_ = 0;
  char newline_ = '\n';
  double line_ = 1;
  double position_ = 0;
  bool ended_ = false;
  bool unclosed_ = false;
};

}  // namespace condmedian

#endif  // CONDMEDIAN_READER_RECORDS_H_
