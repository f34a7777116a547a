#include <algorithm>
#include <cmath>
#include <string>
#include <tuple>
#include <vector>

#include "core/errors.hpp"
#include "linalg/dense.hpp"
#include "linalg/lapack.hpp"

namespace wellposed::detail {
namespace {

int to_int(Index value) {
  require(value <= std::numeric_limits<int>::max(), "the matrix is too large for LAPACK's 32-bit ",
          "integers (", value, " does not fit); use an iterative method");
  return static_cast<int>(value);
}

template <class Dense>
int leading(const Dense& a) {
  return to_int(std::max<Index>({1, a.rows(), a.outerStride()}));
}

/// Calls a Fortran routine: pointers as they are, every other argument by address.
template <class... Args>
void call(void* routine, Args... args) {
  const auto address = []<class Arg>(Arg& arg) -> const void* {
    if constexpr (std::is_pointer_v<Arg>) {
      return arg;
    } else {
      return &arg;
    }
  };
  // Fortran compilers expect the length of each character argument after all the others. No
  // routine here has more than four, and a routine written in C ignores them.
  using Length = std::size_t;
  using Routine = void (*)(decltype(address(args))..., Length, Length, Length, Length);
  reinterpret_cast<Routine>(routine)(address(args)..., 1, 1, 1, 1);
}

/// Asks routine(work, size, info) for its best work space, runs it with that and returns `info`.
template <class T, class Routine>
int with_work_space(const Routine& routine) {
  int info = 0;
  T best{};
  routine(&best, -1, &info);
  if (info == 0) {
    // A size that is told in single precision may have been rounded down.
    Vector<T> work(std::max<Index>(1, static_cast<Index>(std::real(best) * (1 + 2 * epsilon<T>))));
    routine(work.data(), to_int(work.size()), &info);
  }
  if (info < 0) throw std::logic_error("LAPACK rejected argument " + std::to_string(-info));
  return info;
}

/// Replaces a Hermitian matrix by its eigenvectors, and returns the eigenvalues.
template <class T>
Vector<Real<T>> diagonalize_by(void* heevd, Matrix<T>& a) {
  const Index n = a.rows();
  Vector<Real<T>> values(n);
  const int real_size = to_int(1 + 6 * n + 2 * n * n);
  const int integer_size = to_int(3 + 5 * n);
  Vector<Real<T>> real_work(is_complex<T> ? real_size : 0);
  std::vector<int> integer_work(static_cast<std::size_t>(integer_size));
  const int failure = with_work_space<T>([&](T* work, int size, int* info) {
    const auto run = [&](auto... more_work) {
      call(heevd, 'V', 'L', to_int(n), a.data(), leading(a), values.data(), work, size,
           more_work..., integer_work.data(), integer_size, info);
    };
    if constexpr (is_complex<T>) {
      run(real_work.data(), real_size);
    } else {
      run();
    }
  });
  if (failure != 0) throw std::runtime_error("the symmetric eigenproblem did not converge");
  return values;
}

}  // namespace

template <class T>
void gemm(double alpha, Op op_a, Columns<T> a, Op op_b, Columns<T> b, double beta, MatrixOut<T> c) {
  call(lapack<T>().gemm, op_a, op_b, to_int(c.rows()), to_int(c.cols()),
       to_int(op_a == Op::none ? a.cols() : a.rows()), T(alpha), a.data(), leading(a), b.data(),
       leading(b), T(beta), c.data(), leading(c));
}

template <class T>
void solve_upper(Op op, Columns<T> r, MatrixOut<T> b) {
  call(lapack<T>().trsm, 'L', 'U', op, 'N', to_int(b.rows()), to_int(b.cols()), T(1), r.data(),
       leading(r), b.data(), leading(b));
}

template <class T>
Svd<T> svd(Columns<T> a) {
  const Index m = a.rows();
  const Index n = a.cols();
  const Index k = std::min(m, n);
  if (m < n) {  // LAPACK is faster on the tall form
    Svd<T> tall = svd<T>(Matrix<T>(a.adjoint()));
    return {std::move(tall.V), std::move(tall.s), std::move(tall.U)};
  }
  Svd<T> result{Matrix<T>(m, k), Vector<double>(k), Matrix<T>(k, n)};
  if (k == 0) return result;
  to_int(5 * k * k + 7 * k);  // rejects a work space whose size would overflow inside LAPACK
  Matrix<T> copy;
  Vector<double> real_work(is_complex<T> ? 5 * k * k + 2 * m * k + 5 * k : 0);
  std::vector<int> integer_work(static_cast<std::size_t>(8 * k));

  // The drivers differ in their leading `jobs`, and in the work arrays that follow the first.
  const auto converges = [&](void* driver, auto jobs, auto... more_work) {
    copy = a;
    return 0 == with_work_space<T>([&](T* work, int size, int* info) {
             const auto run = [&](auto... job) {
               call(driver, job..., to_int(m), to_int(n), copy.data(), leading(copy),
                    result.s.data(), result.U.data(), leading(result.U), result.V.data(),
                    leading(result.V), work, size, more_work..., info);
             };
             std::apply(run, jobs);
           });
  };
  // Divide and conquer is faster, but fails on rare matrices that the QR iteration can handle.
  const auto either_converges = [&](auto... real) {
    return converges(lapack<T>().gesdd, std::tuple('S'), real..., integer_work.data()) ||
           converges(lapack<T>().gesvd, std::tuple('S', 'S'), real...);
  };
  if (!(is_complex<T> ? either_converges(real_work.data()) : either_converges())) {
    throw std::runtime_error("the SVD did not converge");
  }
  result.V.adjointInPlace();
  return result;
}

Vector<double> bidiagonal_svd(Vector<double>& diagonal, Vector<double> below) {
  const int n = to_int(diagonal.size());
  Vector<double> row = Vector<double>::Unit(n, 0);
  Vector<double> work(4 * diagonal.size());
  double unused = 0;
  int info = 0;
  call(lapack<double>().bdsqr, 'L', n, 0, 1, 0, diagonal.data(), below.data(), &unused, 1,
       row.data(), 1, &unused, 1, work.data(), &info);
  if (info != 0) throw std::runtime_error("the SVD did not converge");
  return row;
}

Bidiagonalization bidiagonalize(Matrix<double> a) {
  const int m = to_int(a.rows());
  const int n = to_int(a.cols());
  Vector<double> diagonal(n), above(n - 1), left_tau(n), tau(n);
  with_work_space<double>([&](double* work, int size, int* info) {
    call(lapack<double>().gebrd, m, n, a.data(), m, diagonal.data(), above.data(), left_tau.data(),
         tau.data(), work, size, info);
  });
  return {std::move(a), diagonal, above, tau.head(n - 1)};
}

Tridiagonalization tridiagonalize(Matrix<double> a) {
  const int n = to_int(a.rows());
  Vector<double> diagonal(n), below(n - 1), tau(n - 1);
  with_work_space<double>([&](double* work, int size, int* info) {
    call(lapack<double>().hetrd, 'L', n, a.data(), n, diagonal.data(), below.data(), tau.data(),
         work, size, info);
  });
  return {std::move(a), diagonal, below, tau};
}

template <class T>
Eigensystem<T> hermitian_eigensystem(Matrix<T> a) {
  Vector<double> values = diagonalize_by(lapack<T>().heevd, a);
  return {std::move(values), std::move(a)};
}

Eigensystem<double> rough_eigensystem(Matrix<float> a) {
  const Vector<float> values = diagonalize_by(lapack<double>().single_heevd, a);
  return {values.cast<double>(), a.cast<double>()};
}

template <class T>
Qr<T>::Qr(Matrix<T> a, Pivoting pivoting)
    : factors_(std::move(a)), tau_(std::min(factors_.rows(), factors_.cols())) {
  if (tau_.size() == 0) return;
  const int m = to_int(factors_.rows());
  const int n = to_int(factors_.cols());
  if (pivoting == Pivoting::none) {
    with_work_space<T>([&](T* work, int size, int* info) {
      call(lapack<T>().geqrf, m, n, factors_.data(), m, tau_.data(), work, size, info);
    });
    return;
  }
  pivots_.setZero(n);  // zero leaves a column free to move
  Vector<double> real_work(2 * factors_.cols());
  with_work_space<T>([&](T* work, int size, int* info) {
    const auto run = [&](auto... more_work) {
      call(lapack<T>().geqp3, m, n, factors_.data(), m, pivots_.data(), tau_.data(), work, size,
           more_work..., info);
    };
    if constexpr (is_complex<T>) {
      run(real_work.data());
    } else {
      run();
    }
  });
  pivots_.array() -= 1;
}

template <class T>
void Qr<T>::apply_q(Op op, MatrixOut<T> c) const {
  if (tau_.size() == 0 || c.size() == 0) return;
  const char adjoint = is_complex<T> ? 'C' : 'T';
  const char code = op == Op::none ? 'N' : adjoint;
  with_work_space<T>([&](T* work, int size, int* info) {
    call(lapack<T>().unmqr, 'L', code, to_int(c.rows()), to_int(c.cols()), to_int(tau_.size()),
         factors_.data(), leading(factors_), tau_.data(), c.data(), leading(c), work, size, info);
  });
}

WELLPOSED_FOR_DOUBLE_SCALARS(WELLPOSED_INSTANTIATE_LINALG)

}  // namespace wellposed::detail
