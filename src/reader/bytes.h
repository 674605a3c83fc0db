// A file's bytes: reading them through any compression, and writing them
// safely.
#ifndef CONDMEDIAN_READER_BYTES_H_
#define CONDMEDIAN_READER_BYTES_H_

#include <functional>
#include <stdexcept>
#include <string>
#include <string_view>

namespace condmedian {

// The decompressor met bad data, or the file ended before its stream did.
struct DamagedFile : std::runtime_error {
  DamagedFile() : std::runtime_error("The file is cut short or damaged.") {}
};

// Appends the next block of bytes to the buffer; nothing at the end.
using Fill = std::function<void(std::string&)>;

// For a plain, gzip or bzip2 file.
Fill fill_from_file(const std::string& path);

// Returns once the bytes are on the disk: nothing, or else what went wrong.
std::string write_file(const std::string& path, std::string_view bytes);

// The CRC-32 of some earlier bytes, whose own is `earlier`, followed by these.
unsigned long checksum(std::string_view bytes, unsigned long earlier);

}  // namespace condmedian

#endif  // CONDMEDIAN_READER_BYTES_H_
