// Runs the tests of the folder that is named, or all of them.
#include <Eigen/Cholesky>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <vector>

#include "check.hpp"

namespace {

struct Test {
  std::string file;
  const char* name;
  void (*run)();
};

std::vector<Test>& all_tests() {
  static std::vector<Test> tests;
  return tests;
}

bool passes(const Test& test) {
  std::srand(1);  // Eigen's random numbers, which must not depend on the tests before
  try {
    test.run();
  } catch (const Skip& skip) {
    std::printf("%s is skipped: %s\n", test.name, skip.reason);
  } catch (const Failure& failure) {
    std::printf("%s:%d: %s failed: %s\n", failure.file, failure.line, test.name, failure.condition);
    return false;
  } catch (const std::exception& error) {
    std::printf("%s: %s threw: %s\n", test.file.c_str(), test.name, error.what());
    return false;
  }
  return true;
}

}  // namespace

bool register_test(const char* file, const char* name, void (*run)()) {
  all_tests().push_back({file, name, run});
  return true;
}

VectorXd normal_equations(const MatrixXd& a, const MatrixXd& l, const VectorXd& b, double lam) {
  return MatrixXd(a.transpose() * a + lam * lam * l.transpose() * l).llt().solve(a.transpose() * b);
}

int main(int count, char** arguments) {
  const std::string folder = count > 1 ? std::string("tests/") + arguments[1] + "/" : "";
  int ran = 0, failed = 0;
  for (const Test& test : all_tests()) {
    if (test.file.find(folder) == std::string::npos) continue;
    ++ran;
    if (!passes(test)) ++failed;
  }
  std::printf("%d of %d tests failed\n", failed, ran);
  return ran > 0 && failed == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
