// CGLS by the recurrences of Paige and Saunders' LSQR. The iterates are the same, and both products
// of a step can share one pass over A with no loss of accuracy.
#include <cmath>

#include "iterative/golub_kahan.hpp"
#include "iterative/iteration.hpp"

namespace wellposed {
namespace detail {
namespace {

template <class T>
class Cgls final : public Iteration<T> {
 public:
  Cgls(const Start<T>& start, bool reorthogonalize)
      : start_(start),
        process_(start.a, start.initial_residual(), reorthogonalize),
        x_(start.initial_x()),
        direction_(process_.v()),
        rho_bar_(process_.alpha()),
        residual_(process_.beta()),
        initial_residual_(residual_) {}

  bool step() override {
    // |ρ̄| = ‖Aᴴr‖/‖r‖. Once that or r is down to rounding error, more steps would fit rounding
    // error.
    if (std::abs(rho_bar_) <= process_.negligible() ||
        residual_ <= epsilon<T> * initial_residual_) {
      return false;
    }
    process_.advance();
    const double rho = std::hypot(rho_bar_, process_.beta());
    const double cosine = rho_bar_ / rho, sine = process_.beta() / rho;
    const auto along = narrow<T>(cosine * residual_ / rho);
    const auto back = narrow<T>(sine * process_.alpha() / rho);
    x_ += along * direction_;
    direction_ = process_.v() - back * direction_;
    rho_bar_ = -cosine * process_.alpha();
    residual_ *= sine;
    return true;
  }

  const Vector<T>& x() const override { return x_; }
  Step norms() override { return {residual_, start_.distance(x_)}; }

 private:
  Start<T> start_;
  GolubKahan<T> process_;
  Vector<T> x_, direction_;
  double rho_bar_, residual_, initial_residual_;
};

}  // namespace
}  // namespace detail

template <class T>
Solution<T> cgls(const Operator<T>& a, MatrixIn<T> b, const Parameter& k,
                 IterativeOptionsIn<T> options, const CglsOptions& method) {
  using namespace detail;
  return iterate<T>(a, b, k, options, [&](const Start<T>& start) {
    return std::make_unique<Cgls<T>>(start, method.reorthogonalize);
  });
}

#define INSTANTIATE(T)                                                         \
  template Solution<T> cgls(const Operator<T>&, MatrixIn<T>, const Parameter&, \
                            IterativeOptionsIn<T>, const CglsOptions&);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed
