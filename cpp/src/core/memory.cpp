#include "core/memory.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <iomanip>
#include <sstream>

namespace wellposed::detail {

double memory_capacity() {
  double bytes =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    if (rlimit limit; getrlimit(resource, &limit) == 0) {
      bytes = std::min(bytes, static_cast<double>(limit.rlim_cur));
    }
  }
  for (const char* container :
       {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"}) {
    if (double limit = 0; std::ifstream(container) >> limit) bytes = std::min(bytes, limit);
  }
  return bytes;
}

void require_memory(double bytes, std::string_view what, std::string_view remedy) {
  constexpr double gibibyte = 1 << 30;
  constexpr double negligible = gibibyte / 16;  // not worth reading the limits from their files
  if (bytes < negligible || bytes <= memory_capacity()) return;
  std::ostringstream message;
  message << std::fixed << std::setprecision(1) << what << " needs " << bytes / gibibyte
          << " GiB of memory, and there is only " << memory_capacity() / gibibyte << " GiB; "
          << remedy;
  throw TooLarge(message.str());
}

}  // namespace wellposed::detail
