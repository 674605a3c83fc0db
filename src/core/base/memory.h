// Memory for curves: aligned, and with few page faults.
#ifndef CONDMEDIAN_CORE_BASE_MEMORY_H_
#define CONDMEDIAN_CORE_BASE_MEMORY_H_

#include <cstddef>
#include <vector>

namespace condmedian {

constexpr std::size_t kLineBytes = 64;

void* allocate_lines(std::size_t bytes);
void free_lines(void* memory);

// While one exists, its thread uses again the last few tiles that it freed. The
// system would take each back, and hand it out again a page fault at a time.
class Recycler {
 public:
  Recycler();
  ~Recycler();
  Recycler(const Recycler&) = delete;
  Recycler& operator=(const Recycler&) = delete;

  // Null if there is none of this size, or up to twice that.
  void* take(std::size_t bytes);
  void keep(void* memory);

 private:
  std::vector<void*> spares_;  // the oldest first
  std::size_t kept_ = 0;       // their bytes
};

// Only advice, and only on Linux: call it before the memory is first written.
void request_large_pages(void* memory, std::size_t bytes);

template <class T>
struct LineAllocator {
  using value_type = T;

  T* allocate(std::size_t count) {
    return static_cast<T*>(allocate_lines(count * sizeof(T)));
  }
  void deallocate(T* memory, std::size_t /*count*/) { free_lines(memory); }
  // Leaves new values unset.
  void construct(T* /*place*/) {}
  template <class U>
  struct rebind {
    using other = LineAllocator<U>;
  };
  bool operator==(const LineAllocator& /*other*/) const { return true; }
  bool operator!=(const LineAllocator& /*other*/) const { return false; }
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_BASE_MEMORY_H_
