#include "core/memory.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <iomanip>
#include <limits>
#include <sstream>

namespace wellposed::detail {

double cgroup_limit(std::istream& membership, const std::string& mount) {
  double bytes = std::numeric_limits<double>::infinity();
  // A line is "number:controllers:group". Version 2 has one hierarchy, and names no controllers.
  std::string number, controllers, group;
  while (std::getline(membership, number, ':') && std::getline(membership, controllers, ':') &&
         std::getline(membership, group)) {
    const bool is_unified = controllers.empty();
    if (!is_unified && controllers.find("memory") == std::string::npos) continue;
    const std::string root = is_unified ? mount : mount + "/" + controllers;
    const char* file = is_unified ? "/memory.max" : "/memory.limit_in_bytes";
    for (std::size_t end = group.size(); end != std::string::npos; end = group.rfind('/')) {
      group.resize(end);
      if (double limit = 0; std::ifstream(root + group + file) >> limit) {
        bytes = std::min(bytes, limit);
      }
    }
  }
  return bytes;
}

double memory_capacity() {
  double bytes =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    if (rlimit limit; getrlimit(resource, &limit) == 0) {
      bytes = std::min(bytes, static_cast<double>(limit.rlim_cur));
    }
  }
  std::ifstream membership("/proc/self/cgroup");
  return std::min(bytes, cgroup_limit(membership, "/sys/fs/cgroup"));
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
