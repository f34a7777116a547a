// A plan, and a product with a Toeplitz matrix, allocate nothing.
#include <atomic>
#include <cerrno>

#include "check.hpp"

namespace {
std::atomic<long> allocations = 0;
}

// Eigen and operator new both end up in malloc, so that is where to count.
#ifdef __SANITIZE_ADDRESS__
extern "C" void __sanitizer_malloc_hook(const volatile void*, std::size_t) { ++allocations; }
#elif defined(__GLIBC__)
extern "C" {
void* __libc_malloc(std::size_t);
void* __libc_realloc(void*, std::size_t);
void* __libc_calloc(std::size_t, std::size_t);
void* __libc_memalign(std::size_t, std::size_t);
void* malloc(std::size_t size) noexcept {
  ++allocations;
  return __libc_malloc(size);
}
void* realloc(void* p, std::size_t size) noexcept {
  ++allocations;
  return __libc_realloc(p, size);
}
void* calloc(std::size_t n, std::size_t size) noexcept {
  ++allocations;
  return __libc_calloc(n, size);
}
int posix_memalign(void** p, std::size_t alignment, std::size_t size) noexcept {
  ++allocations;
  *p = __libc_memalign(alignment, size);
  return *p ? 0 : ENOMEM;
}
}
#endif

TEST(a_plan_allocates_nothing) {
  constexpr Index n = 160;
  const Eigen::MatrixXd smooth = smoothing_matrix(n, n);
  const Eigen::MatrixXd sharp = smooth + 0.1 * Eigen::MatrixXd::Identity(n, n);
  const Eigen::VectorXd truth = Eigen::VectorXd::Random(n),
                        prior = Eigen::VectorXd::Constant(n, 0.1);
  const Toeplitz toeplitz(truth);
  if (allocations == 0) throw Skip{"this C library offers no way to count"};

  for (const Eigen::MatrixXd* a : {&smooth, &sharp}) {
    const auto factors = factorize(*a);
    const Eigen::VectorXd b = *a * truth + 1e-4 * Eigen::VectorXd::Random(n);
    const Solution<double> expected = tikhonov(factors, b, {}, {.prior = prior});
    Plan plan(factors, {.prior = prior});
    Eigen::VectorXd x(n), y(n);

    Eigen::VectorXd spoilt = *a * Eigen::VectorXd::Ones(n);  // by a slow wave and an outlier
    spoilt += 1e-3 * Eigen::VectorXd::LinSpaced(n, 0, 90).array().sin().matrix();
    spoilt[70] += 1;

    const long before = allocations;
    plan.tikhonov(spoilt, x);
    for (const Parameter& choice :
         {Parameter(3.0), Parameter(rules::GCV{}), Parameter(rules::LCurve{}),
          Parameter(rules::Discrepancy{}), Parameter()}) {
      plan.tsvd(b, x, choice);
      plan.dsvd(b, x, choice);
      plan.tikhonov(b, x, choice);
      toeplitz.apply(x, y);
    }
    CHECK(allocations == before);
    CHECK(close(x, expected.x));
  }
}

TEST(nor_does_one_with_bounds_weights_and_a_start) {
  constexpr Index m = 60, n = 90;
  const MatrixXd a = smoothing_matrix(m, n);
  const VectorXd weights = VectorXd::LinSpaced(m, 0, 2),
                 truth = VectorXd::LinSpaced(n, 0, 9).array().sin().max(0.0);
  const VectorXd b = a * truth + 1e-3 * VectorXd::Random(m);
  const Difference<double> difference(n);
  if (allocations == 0) throw Skip{"this C library offers no way to count"};

  for (const Operator<double>* l :
       std::initializer_list<const Operator<double>*>{nullptr, &difference}) {
    VectorXd x = VectorXd::Zero(n);
    const SolveOptions<double> options{.l = l, .weights = weights, .bounds = {zero}, .start = x};
    Plan plan(Dense<double>(a), options);
    for (const Parameter& lam : {Parameter(0.1), Parameter(1e-3), Parameter()}) {
      const long before = allocations;
      plan.tikhonov(b, x, lam);
      CHECK(allocations == before);
      CHECK(close(x, solve(a, b, lam, {.l = l, .weights = weights, .bounds = {zero}}).x, 1e-4));
    }
    CHECK(rejects([&] { plan.tsvd(b, x); }));
  }
}
