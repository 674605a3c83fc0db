// Aligns blocks, and recycles those of a tile's size.
#include "core/base/memory.h"

#include <algorithm>
#include <cstdint>
#include <new>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace condmedian {
namespace {

constexpr std::size_t kMostBlocks = 8;

// The outermost of this thread.
thread_local Recycler* recycler = nullptr;

// Tiles come in a few sizes, so that one can stand for another. This is 0 for a
// block that is too small to go back to the system, or too large to keep.
std::size_t tile_size(std::size_t bytes) {
  constexpr std::size_t kStep = 1 << 17;
  constexpr std::size_t kLargest = 1 << 22;
  return bytes < kStep || bytes > kLargest
             ? 0
             : (bytes + kStep - 1) / kStep * kStep;
}

void release(void* memory) {
  auto* values = static_cast<unsigned char*>(memory);
  ::operator delete(values - values[-1]);
}

}  // namespace

// Aligns by hand, since older macOS has no aligned operator new. The byte
// before the values says how far they lie from the start of their block.
void* allocate_lines(std::size_t bytes) {
  const std::size_t tile = tile_size(bytes);
  if (void* spare = tile > 0 && recycler ? recycler->take(tile) : nullptr)
    return spare;
  auto* block = static_cast<unsigned char*>(
      ::operator new(std::max(bytes, tile) + kLineBytes));
  const std::size_t shift =
      kLineBytes - reinterpret_cast<std::uintptr_t>(block) % kLineBytes;
  block[shift - 1] = static_cast<unsigned char>(shift);
  request_large_pages(block + shift, bytes);
  return block + shift;
}

void free_lines(void* memory, std::size_t bytes) {
  const std::size_t tile = tile_size(bytes);
  if (tile > 0 && recycler) {
    recycler->keep(memory, tile);
  } else {
    release(memory);
  }
}

Recycler::Recycler() {
  if (recycler) return;
  blocks_.reserve(kMostBlocks);
  recycler = this;
}

Recycler::~Recycler() {
  if (recycler == this) recycler = nullptr;
  for (const Block& block : blocks_) release(block.memory);
}

void* Recycler::take(std::size_t bytes) {
  const auto found =
      std::find_if(blocks_.rbegin(), blocks_.rend(),
                   [&](const Block& block) { return block.bytes == bytes; });
  if (found == blocks_.rend()) return nullptr;
  void* memory = found->memory;
  blocks_.erase(found.base() - 1);
  return memory;
}

void Recycler::keep(void* memory, std::size_t bytes) {
  if (blocks_.size() == kMostBlocks) {
    release(blocks_.front().memory);
    blocks_.erase(blocks_.begin());
  }
  blocks_.push_back({memory, bytes});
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
