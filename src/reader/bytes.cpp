// Drives zlib, libbz2 and the C library.
#include "reader/bytes.h"

#include <bzlib.h>
#include <zlib.h>

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <fstream>
#include <memory>
#include <utility>

#ifdef _WIN32
#include <io.h>
#else
#include <unistd.h>
#endif

namespace condmedian {
namespace {

constexpr unsigned kBlock = 1 << 18;  // bytes: stays in the second-level cache

Fill fill_plain(const std::string& path) {
  auto file = std::make_shared<std::ifstream>(path, std::ios::binary);
  return [file](std::string& buffer) {
    const std::size_t held = buffer.size();
    buffer.resize(held + kBlock);
    file->read(&buffer[held], kBlock);
    buffer.resize(held + file->gcount());
    if (!file->good() && !file->eof())
      throw std::runtime_error("Can't read `path`.");
  };
}

// The two libraries' streams have the same fields, under other functions.
struct Gzip {
  using Stream = z_stream;
  static constexpr int kEnd = Z_STREAM_END;
  static constexpr int kWithHeader = 16;
  static int begin(Stream* stream) {
    return inflateInit2(stream, MAX_WBITS + kWithHeader);
  }
  static int step(Stream* stream) { return inflate(stream, Z_NO_FLUSH); }
  static void end(Stream* stream) { inflateEnd(stream); }
};

struct Bzip2 {
  using Stream = bz_stream;
  static constexpr int kEnd = BZ_STREAM_END;
  static int begin(Stream* stream) {
    return BZ2_bzDecompressInit(stream, 0, 0);
  }
  static int step(Stream* stream) { return BZ2_bzDecompress(stream); }
  static void end(Stream* stream) { BZ2_bzDecompressEnd(stream); }
};

// A file is one or more whole streams. White space and padding may follow each.
template <class Format>
class Decompressor {
 public:
  explicit Decompressor(Fill source) : source_(std::move(source)) {}
  Decompressor(const Decompressor&) = delete;
  Decompressor& operator=(const Decompressor&) = delete;
  ~Decompressor() {
    if (open_) Format::end(&stream_);
  }

  void fill(std::string& buffer) {
    const std::size_t held = buffer.size();
    buffer.resize(held + kBlock);
    stream_.next_out =
        reinterpret_cast<decltype(stream_.next_out)>(&buffer[held]);
    stream_.avail_out = kBlock;
    while (stream_.avail_out > 0 && (open_ || begin_stream())) {
      const bool starved = !has_input();
      const unsigned room = stream_.avail_out;
      const int status = Format::step(&stream_);
      if (status == Format::kEnd) {
        Format::end(&stream_);
        open_ = false;
      } else if (status != 0 || (starved && stream_.avail_out == room)) {
        throw DamagedFile();
      }
    }
    buffer.resize(buffer.size() - stream_.avail_out);
  }

 private:
  bool has_input() {
    if (stream_.avail_in > 0) return true;
    input_.clear();
    source_(input_);
    stream_.next_in =
        reinterpret_cast<decltype(stream_.next_in)>(input_.data());
    stream_.avail_in = input_.size();
    return !input_.empty();
  }

  // Returns false at the end of the file.
  bool begin_stream() {
    // strchr() also finds the closing NUL.
    while (has_input() &&
           std::strchr(" \t\r\n\x1a", *stream_.next_in) != nullptr) {
      ++stream_.next_in;
      --stream_.avail_in;
    }
    if (stream_.avail_in == 0) return false;
    if (Format::begin(&stream_) != 0) throw std::bad_alloc();
    return open_ = true;
  }

  Fill source_;
  std::string input_;
  typename Format::Stream stream_{};
  bool open_ = false;
};

template <class Format>
Fill fill_compressed(const std::string& path) {
  auto file = std::make_shared<Decompressor<Format>>(fill_plain(path));
  return [file](std::string& buffer) { file->fill(buffer); };
}

bool reaches_disk(std::FILE* file) {
  if (std::fflush(file) != 0) return false;
#ifdef _WIN32
  return _commit(_fileno(file)) == 0;
#else
  // Some file systems have nothing to synchronize, and say so.
  return fsync(fileno(file)) == 0 || errno == EINVAL || errno == ENOTSUP;
#endif
}

}  // namespace

Fill fill_from_file(const std::string& path) {
  std::string start;
  fill_plain(path)(start);
  if (start.compare(0, 2, "\x1f\x8b") == 0) return fill_compressed<Gzip>(path);
  if (start.compare(0, 3, "BZh") == 0) return fill_compressed<Bzip2>(path);
  return fill_plain(path);
}

std::string write_file(const std::string& path, std::string_view bytes) {
  std::FILE* file = std::fopen(path.c_str(), "wb");
  if (!file) return std::strerror(errno);
  const bool written =
      std::fwrite(bytes.data(), 1, bytes.size(), file) == bytes.size() &&
      reaches_disk(file);
  const int cause = errno;
  const bool closed = std::fclose(file) == 0;
  return written && closed ? "" : std::strerror(written ? errno : cause);
}

unsigned long checksum(std::string_view bytes, unsigned long earlier) {
  for (std::size_t first = 0; first < bytes.size(); first += kBlock) {
    const std::string_view block = bytes.substr(first, kBlock);
    earlier = crc32(earlier, reinterpret_cast<const Bytef*>(block.data()),
                    block.size());
  }
  return earlier;
}

}  // namespace condmedian
