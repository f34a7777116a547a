// Which basis the structure of A and L gives.

#include "spectral/structure.hpp"
#include "check.hpp"
#include "operators/gradient.hpp"

TEST(basis_of_a_structure) {
  using detail::Basis;
  const Index sides[] = {3, 3}, grid[] = {8, 9};
  const VectorXd cross = (VectorXd(9) << 0, 1, 0, 1, 3, 1, 0, 1, 0).finished();
  const VectorXd outer = (VectorXd(9) << 1, 2, 4, 2, 4, 8, 3, 6, 12).finished();
  const auto basis = [&](const VectorXd& psf, Boundary boundary, const Operator<double>* l) {
    return detail::structure_of(Convolution<double>(psf, sides, grid, boundary), l).basis;
  };
  const auto gradient = detail::gradient<double>(grid);
  const Difference<double> wrapped(9, {.order = 2, .periodic = true, .before = 8}), flat(72);
  CHECK(basis(cross, Boundary::reflect, gradient.get()) == Basis::cosine);
  CHECK(basis(cross, Boundary::reflect, &wrapped) == Basis::none);
  CHECK(basis(cross, Boundary::reflect, &flat) == Basis::none);
  CHECK(basis(cross, Boundary::zero, nullptr) == Basis::none);
  CHECK(basis(outer, Boundary::periodic, &wrapped) == Basis::fourier);
  CHECK(basis(outer, Boundary::periodic, gradient.get()) == Basis::none);
  CHECK(basis(outer, Boundary::reflect, nullptr) == Basis::kronecker);
  CHECK(basis(outer, Boundary::reflect, gradient.get()) == Basis::none);
}
