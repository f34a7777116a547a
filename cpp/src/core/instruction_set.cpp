#include "core/instruction_set.hpp"

#include <cstdlib>
#include <string_view>

namespace wellposed::detail {
namespace {

InstructionSet detect_instruction_set() {
#ifdef WELLPOSED_HAS_AVX2
  const char* setting = std::getenv("WELLPOSED_ISA");
  const std::string_view wanted = setting != nullptr ? setting : "";
  if (wanted == "baseline") return InstructionSet::baseline;
  __builtin_cpu_init();
  // These are all that the kernels are compiled for, which is less than x86-64-v3.
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    const bool is_wide = wanted != "avx2" && __builtin_cpu_supports("avx512f");
    return is_wide ? InstructionSet::avx512 : InstructionSet::avx2;
  }
#endif
  return InstructionSet::baseline;
}

}  // namespace

// A static initializer that runs before this one reads zero, which is the baseline.
const InstructionSet instruction_set = detect_instruction_set();

}  // namespace wellposed::detail
