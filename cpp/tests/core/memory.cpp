// The limits of control groups, in a made-up hierarchy.
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <sstream>

#include "check.hpp"
#include "core/memory.hpp"

TEST(limits_of_control_groups) {
  namespace fs = std::filesystem;
  const fs::path mount = fs::temp_directory_path() / ("wellposed-" + std::to_string(getpid()));
  const auto write = [&](const char* file, const char* text) {
    fs::create_directories((mount / file).parent_path());
    std::ofstream(mount / file) << text;
  };
  const auto limit = [&](const char* membership) {
    std::istringstream lines(membership);
    return wellposed::detail::cgroup_limit(lines, mount);
  };
  write("slurm/job/memory.max", "4000\n");
  write("slurm/job/step/memory.max", "max\n");
  write("memory/memory.limit_in_bytes", "9000\n");
  write("memory/user/memory.limit_in_bytes", "3000\n");

  CHECK(limit("0::/slurm/job/step/task\n") == 4000);
  CHECK(limit("5:cpu:/slurm/job\n4:memory:/user\n0::/\n") == 3000);
  CHECK(limit("4:memory:/hidden/by/a/container\n") == 9000);
  CHECK(limit("0::/\n") > 1e300 && limit("") > 1e300);
  fs::remove_all(mount);
}
