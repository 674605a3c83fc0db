// Spares a large new array most of its page faults.
#ifndef CONDMEDIAN_CORE_BASE_PAGES_H_
#define CONDMEDIAN_CORE_BASE_PAGES_H_

#include <cstddef>
#include <cstdint>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace condmedian {

// Only advice, and only on Linux: call it before the memory is first written.
inline void request_large_pages([[maybe_unused]] void* memory,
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

#endif  // CONDMEDIAN_CORE_BASE_PAGES_H_
