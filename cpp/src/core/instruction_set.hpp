// Hot loops are compiled for each instruction set and at -O3. All else is compiled once, and
// for a quick build.
//
// A hot loop is a lambda passed to `vectorized`, which inlines it, with all that it calls, into one
// function for each instruction set. Whatever is not inlined is built for the baseline, so no
// function that the linker might share holds an instruction that the processor lacks.
#pragma once

#if defined(__x86_64__) && !defined(WELLPOSED_BASELINE_ONLY)
#define WELLPOSED_HAS_AVX2
#endif

// Before version 12, GCC's attribute would also reset the other options. Clang has no such
// attribute, and vectorizes at -O2.
#if defined(__OPTIMIZE__) && !defined(__SANITIZE_ADDRESS__) && !defined(__clang__) && __GNUC__ >= 12
#define WELLPOSED_HOT gnu::flatten, gnu::noinline, gnu::optimize("O3")
#else
#define WELLPOSED_HOT gnu::flatten, gnu::noinline
#endif

/// For what a hot loop calls, since Clang's `flatten` reaches only one call deep.
#define WELLPOSED_INLINE [[gnu::always_inline]] inline
#define WELLPOSED_INLINE_LAMBDA __attribute__((always_inline))

namespace wellposed::detail {

enum class InstructionSet { baseline, avx2, avx512 };

/// The widest that the processor has, unless WELLPOSED_ISA in the environment is baseline or avx2.
extern const InstructionSet instruction_set;

template <class Loop>
[[WELLPOSED_HOT]] auto with_baseline(const Loop& loop) {
  return loop();
}

#ifdef WELLPOSED_HAS_AVX2
template <class Loop>
[[WELLPOSED_HOT, gnu::target("avx2,fma")]] auto with_avx2(const Loop& loop) {
  return loop();
}

template <class Loop>
[[WELLPOSED_HOT, gnu::target("avx512f,fma")]] auto with_avx512(const Loop& loop) {
  return loop();
}
#endif

/// Runs loop(), with AVX2 if the processor has it.
template <class Loop>
auto vectorized(const Loop& loop) {
#ifdef WELLPOSED_HAS_AVX2
  if (instruction_set >= InstructionSet::avx2) return with_avx2(loop);
#endif
  return with_baseline(loop);
}

}  // namespace wellposed::detail
