// Refuses work that cannot fit in memory, before any of it is allocated.
#pragma once

#include <iosfwd>
#include <stdexcept>
#include <string>
#include <string_view>

namespace wellposed::detail {

struct TooLarge : std::invalid_argument {
  using std::invalid_argument::invalid_argument;
};

/// The least limit on memory of the control groups in `membership`, which reads like
/// /proc/self/cgroup, and of those above them. Their files lie under `mount`.
double cgroup_limit(std::istream& membership, const std::string& mount);

/// The bytes that this process may use: the least of the machine's memory and any cap on it.
double memory_capacity();

/// Throws TooLarge unless `bytes` fit.
void require_memory(double bytes, std::string_view what, std::string_view remedy);

}  // namespace wellposed::detail
