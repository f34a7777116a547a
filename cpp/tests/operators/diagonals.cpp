// Both Toeplitz products against a sum in extended precision, at lengths that reach every radix.
#include "operators/diagonals.hpp"
#include "check.hpp"

template <class T>
void check_shape(Index m, Index n, detail::ProductMethod method) {
  using namespace detail;
  using Exact = std::complex<long double>;
  const Diagonals<T> diagonals{m, n, 1 - n, Vector<T>::Random(m + n - 1)};
  const auto a = toeplitz_operator(diagonals, method);
  for (const bool adjoint : {false, true}) {
    const Vector<T> x = Vector<T>::Random(adjoint ? m : n);
    Vector<T> y(adjoint ? n : m);
    checked_multiply(*a, adjoint, x, y);
    long double error = 0;
    for (Index i = 0; i < y.size(); ++i) {
      Exact sum = 0;
      for (Index j = 0; j < x.size(); ++j) {
        const T entry = diagonals.values[n - 1 + (adjoint ? j - i : i - j)];
        sum += times(Exact(adjoint ? conj(entry) : entry), Exact(x[j]));
      }
      error += std::norm(sum - Exact(y[i]));
    }
    const double ulps = 2 + std::log2(static_cast<double>(m + n));
    CHECK(std::sqrt(error) <= ulps * epsilon<T> * diagonals.values.norm() * x.norm());
  }
}

TEST(toeplitz_products) {
  using detail::ProductMethod;
  for (const auto method : {ProductMethod::transform, ProductMethod::direct}) {
    for (Index n = 1; n <= 300; n += n < 40 ? 1 : 7) {
      for (const Index m : {n, 301 - n}) {
        check_shape<float>(m, n, method);
        check_shape<double>(m, n, method);
        check_shape<Complex>(m, n, method);
      }
    }
  }
  CHECK(rejects([] { Toeplitz<double>(Eigen::VectorXd{}); }));
}
