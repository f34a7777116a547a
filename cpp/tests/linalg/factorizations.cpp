// The matrix product and the factorizations, against Eigen's own products.

#include "check.hpp"
#include "linalg/banded_qr.hpp"
#include "linalg/bidiagonal.hpp"
#include "linalg/dense.hpp"
#include "linalg/matrix_product.hpp"
#include "linalg/thin_qr.hpp"
#include "linalg/tridiagonal.hpp"

TEST(product_at_the_edges_of_tiles) {
  for (const Index side : {1, 7, 25, 97}) {
    const MatrixXd a = MatrixXd::Random(side, 260), b = MatrixXd::Random(260, side + 2);
    MatrixXd c = MatrixXd::Random(side, side + 2);
    const MatrixXd expected = 2 * a * b - c;
    detail::serial_product<double>(2, a, false, b, -1, c);
    CHECK(close(c, expected, 1e-14));
  }
}

TEST(svd_and_qr) {
  const MatrixXd a = MatrixXd::Random(9, 5);
  const auto [u, s, v] = detail::svd<double>(a);
  CHECK(close(MatrixXd(u * s.asDiagonal() * v.transpose()), a) && s[0] > s[4]);
  const detail::Qr<double> qr(a);
  CHECK(close(MatrixXd(qr.expand(qr.r())), a));
}

TEST(banded_qr_keeps_the_normal_matrix) {
  const auto dense = [](const detail::BandRows<double>& band) {
    MatrixXd a = MatrixXd::Zero(band.rows(), band.cols + band.width());
    for (Index i = 0; i < band.rows(); ++i) {
      for (Index k = 0; k < band.width(); ++k) a(i, band.first[i] + k) = band.values(k, i);
    }
    return a;
  };
  const detail::BandRows<double> band{6, {0, 0, 1, 2, 2, 3, 3, 1}, MatrixXd::Random(3, 8)};
  const MatrixXd a = dense(band), r = dense(detail::banded_qr(band, true).r);
  CHECK(r.rows() == 6 && r.isUpperTriangular());
  CHECK(close(MatrixXd(r.transpose() * r), MatrixXd(a.transpose() * a)));
}

TEST(projected_problem) {
  const detail::Bidiagonal b{{3, 2, 1, 0.5}, {4, 0.7, 0.4, 0.2}};
  MatrixXd lower = MatrixXd::Zero(4, 3);
  for (Index j = 0; j < 3; ++j) {
    lower(j, j) = b.alphas[j];
    lower(j + 1, j) = b.betas[j + 1];
  }
  CHECK(close(detail::projected_solution(b, 3, 0.3),
              normal_equations(lower, MatrixXd::Identity(3, 3), 4 * VectorXd::Unit(4, 0), 0.3)));
  const detail::PowerDistribution powers = detail::distribution_of(b, 3);
  CHECK(std::abs(std::hypot(powers.amplitudes.norm(), powers.outside) - 4) < 1e-12);
  CHECK(std::abs(powers.nodes.norm() - lower.norm()) < 1e-12);
}

TEST(thin_qr_of_dependent_columns) {
  MatrixXd a = MatrixXd::Random(30, 6);
  a.col(2).setZero();
  a.col(4) = a.col(0);
  const auto [q, r] = detail::thin_qr<double>(a);
  CHECK(close(MatrixXd(q * r), a) && r.isUpperTriangular());
  CHECK(close(MatrixXd(q.transpose() * q), MatrixXd(MatrixXd::Identity(6, 6))));
}

TEST(tridiagonal_form_against_the_svd) {
  MatrixXd bordered = MatrixXd::Random(9, 9);
  bordered += bordered.transpose().eval();
  const auto reduced = detail::tridiagonalize(bordered);
  const detail::Tridiagonal t{reduced.diagonal.tail(8), reduced.below.tail(7), reduced.below[0]};
  const auto [u, s, v] = detail::svd<double>(MatrixXd(bordered.bottomRightCorner(8, 8)));
  const VectorXd beta = u.transpose() * bordered.col(0).tail(8);
  const detail::PowerDistribution data = detail::distribution_of(t);
  CHECK(close(data.nodes, s));
  CHECK(close(VectorXd(data.amplitudes.cwiseAbs()), VectorXd(beta.cwiseAbs())));
  const VectorXd filtered = beta.array() * s.array() / (s.array().square() + 0.25);
  CHECK(std::abs(detail::projected_solution(t, 0.5).norm() / filtered.norm() - 1) < 1e-12);
}
