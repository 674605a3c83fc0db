// Compiles the vector loops for each instruction set, and chooses among those.
#include "core/base/simd.h"

#include "core/base/loops_columns.h"
#include "core/base/loops_features.h"
#include "core/base/loops_gaps.h"
#include "core/base/loops_gather.h"
#include "core/base/loops_kernel.h"
#include "core/base/loops_product.h"
#include "core/base/loops_ratios.h"
#include "core/base/loops_scatter.h"
#include "core/base/loops_step.h"

// MinGW does not align the stack for AVX, so Windows stays portable.
#if defined(__x86_64__) && !defined(_WIN32)
#define CONDMEDIAN_X86_DISPATCH
#endif

namespace condmedian {
namespace {

// Each path compiles whichever loop it is given for its own instruction set.
struct Portable {
  static constexpr Simd::Size kWidth = 2;
  template <auto kLoop, class... Arguments>
  static auto run(Arguments... arguments) {
    return kLoop(arguments...);
  }
};

#ifdef CONDMEDIAN_X86_DISPATCH
struct Avx2 {
  static constexpr Simd::Size kWidth = 4;
  template <auto kLoop, class... Arguments>
  [[gnu::target("avx2,fma")]] static auto run(Arguments... arguments) {
    return kLoop(arguments...);
  }
};

struct Avx512 {
  static constexpr Simd::Size kWidth = 8;
  template <auto kLoop, class... Arguments>
  [[gnu::target("avx512f,fma")]] static auto run(Arguments... arguments) {
    return kLoop(arguments...);
  }
};
#endif

template <class Path, auto kLoop, class Result, class... Arguments>
void assign(Result (*&slot)(Arguments...)) {
  slot = Path::template run<kLoop, Arguments...>;
}

template <class Path>
Simd compile(const char* name) {
  using Step = loops::StepLoops<Path::kWidth>;
  using Column = loops::ColumnLoops<Path::kWidth>;
  using Feature = loops::FeatureLoops<Path::kWidth>;
  using Gap = loops::GapLoops<Path::kWidth>;
  using Kernel = loops::KernelLoops<Path::kWidth>;
  using Scatter = loops::ScatterLoops<Path::kWidth>;
  Simd simd{};
  simd.name = name;
  assign<Path, loops::GatherLoops<Path::kWidth>::gather>(simd.gather);
  assign<Path, loops::ProductLoops<Path::kWidth>::multiply>(simd.multiply);
  assign<Path, loops::RatioLoops<Path::kWidth>::moments>(simd.moments);
  assign<Path, Step::subtract>(simd.subtract);
  assign<Path, Step::add>(simd.add);
  assign<Path, Step::scale>(simd.scale);
  assign<Path, Step::advance>(simd.advance);
  assign<Path, Step::batch_products>(simd.batch_products);
  assign<Path, Step::batch_advance>(simd.batch_advance);
  assign<Path, Step::batch_squares>(simd.batch_squares);
  assign<Path, Step::batch_add>(simd.batch_add);
  assign<Path, Column::column_squares>(simd.column_squares);
  assign<Path, Column::column_pulls>(simd.column_pulls);
  assign<Path, Feature::next_wave>(simd.next_wave);
  assign<Path, Feature::times>(simd.times);
  assign<Path, Gap::subtract_observed>(simd.subtract_observed);
  assign<Path, Gap::clear_gaps>(simd.clear_gaps);
  assign<Path, Gap::advance_observed>(simd.advance_observed);
  assign<Path, Gap::scan>(simd.scan);
  assign<Path, Scatter::find_gaps>(simd.find_gaps);
  assign<Path, Scatter::project>(simd.project);
  assign<Path, Scatter::invert>(simd.invert);
  assign<Path, Kernel::add_offsets>(simd.add_offsets);
  assign<Path, Kernel::gaussian>(simd.gaussian);
  return simd;
}

std::vector<Simd> detect_paths() {
  std::vector<Simd> paths;
#ifdef CONDMEDIAN_X86_DISPATCH
  if (__builtin_cpu_supports("fma")) {
    if (__builtin_cpu_supports("avx512f")) {
      paths.push_back(compile<Avx512>("avx512"));
    }
    if (__builtin_cpu_supports("avx2")) paths.push_back(compile<Avx2>("avx2"));
  }
#endif
  paths.push_back(compile<Portable>("portable"));
  return paths;
}

}  // namespace

const std::vector<Simd>& simd_paths() {
  static const std::vector<Simd> paths = detect_paths();
  return paths;
}

}  // namespace condmedian
