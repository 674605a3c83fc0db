// Aligns blocks, and recycles those of a tile's size.
#include "core/base/memory.h"

#include <algorithm>
#include <cstdint>
#include <memory>
#include <new>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace condmedian {
namespace {

// A smaller block does not go back to the system, and a larger one is no tile.
constexpr std::size_t kSmallest = 1 << 17;
constexpr std::size_t kLargest = 1 << 23;
constexpr std::size_t kMostKept = 4 * kLargest;  // bytes, for each thread

// The outermost of this thread.
thread_local Recycler* recycler = nullptr;

bool is_recycled(std::size_t bytes) {
  return recycler && bytes >= kSmallest && bytes <= kLargest;
}

// What lies just before the values.
struct Header {
  void* block;
  std::size_t bytes;
};

Header& header_of(void* memory) { return static_cast<Header*>(memory)[-1]; }

void release(void* memory) { ::operator delete(header_of(memory).block); }

}  // namespace

// Aligns by hand, since older macOS has no aligned operator new.
void* allocate_lines(std::size_t bytes) {
  if (void* spare = is_recycled(bytes) ? recycler->take(bytes) : nullptr)
    return spare;
  std::size_t room = bytes + kLineBytes;
  auto* block = static_cast<Header*>(::operator new(sizeof(Header) + room));
  void* memory = block + 1;
  std::align(kLineBytes, bytes, memory, room);
  header_of(memory) = {block, bytes};
  request_large_pages(memory, bytes);
  return memory;
}

void free_lines(void* memory) {
  if (is_recycled(header_of(memory).bytes)) {
    recycler->keep(memory);
  } else {
    release(memory);
  }
}

Recycler::Recycler() {
  if (recycler) return;
  spares_.reserve(kMostKept / kSmallest);
  recycler = this;
}

Recycler::~Recycler() {
  if (recycler == this) recycler = nullptr;
  for (void* spare : spares_) release(spare);
}

void* Recycler::take(std::size_t bytes) {
  const auto found =
      std::find_if(spares_.rbegin(), spares_.rend(), [&](void* spare) {
        const std::size_t own = header_of(spare).bytes;
        return own >= bytes && own <= 2 * bytes;
      });
  if (found == spares_.rend()) return nullptr;
  void* memory = *found;
  spares_.erase(found.base() - 1);
  kept_ -= header_of(memory).bytes;
  return memory;
}

void Recycler::keep(void* memory) {
  for (kept_ += header_of(memory).bytes; kept_ > kMostKept;) {
    kept_ -= header_of(spares_.front()).bytes;
    release(spares_.front());
    spares_.erase(spares_.begin());
  }
  spares_.push_back(memory);
}

void request_large_pages([[maybe_unused]] void* memory,
                         [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t kPage = 1 << 21;
  if (bytes < 2 * kPage) return;
  const std::size_t skip =
      kPage - reinterpret_cast<std::uintptr_t>(memory) % kPage;
  madvise(static_cast<char*>(memory) + skip, (bytes - skip) / kPage * kPage,
          MADV_HUGEPAGE);
#endif
}

}  // namespace condmedian
