// The operators and methods for large problems, against dense formulas.
#include <Eigen/Cholesky>
#include <Eigen/SparseCore>

#include "check.hpp"
#include "iterative/bidiagonal_tikhonov.hpp"
#include "spectral/diagonalized.hpp"

using namespace wellposed;
using Eigen::MatrixXd, Eigen::VectorXd;

int main() {
  const Index psf_shape[] = {4, 5}, shape[] = {3, 6}, scene[] = {7, 9};
  const VectorXd psf = VectorXd::Random(20);
  for (const Boundary boundary : {Boundary::periodic, Boundary::reflect, Boundary::nearest}) {
    const MatrixXd blur = entries(Convolution<double>(psf, psf_shape, shape, boundary));
    CHECK(close(blur.rowwise().sum(), VectorXd::Constant(18, psf.sum())));
  }
  CHECK(entries(Convolution<double>(psf, psf_shape, scene, Boundary::valid))(0, 0) == psf[19]);
  CHECK(rejects([&] { Convolution<double>(psf, psf_shape, shape, Boundary::valid); }));

  const double degrees[] = {0, 20, 45, 90, 111, 160};
  const ParallelBeam<double> beam(8, degrees);
  const MatrixXd a = entries(beam), identity = MatrixXd::Identity(64, 64);
  CHECK(close(entries(ParallelBeam<double>(8, degrees, {.stored = false})), a));
  CHECK(close(entries(Dense(a)), a));
  const Eigen::SparseMatrix<double, Eigen::RowMajor> rows = a.sparseView();
  CHECK(close(entries(Sparse(rows)), a));

  const VectorXd b = a * VectorXd::LinSpaced(64, 0, 1) + 0.01 * VectorXd::Random(a.rows());
  const Solution<double> chosen = hybrid(beam, b, {}, {}, {.tolerance = 1e-9, .max_memory = 4096});
  CHECK(close(chosen.x, normal_equations(a, identity, b, chosen.reports[0].lam), 1e-7));
  const Difference<double> l(64);
  CHECK(close(hybrid(beam, b, {}, {}, {.lam = 0.5, .l = &l}).x,
              normal_equations(a, entries(l), b, 0.5), 1e-7));

  const double top[] = {1}, bottom[] = {0.25, 1}, zero[] = {0};
  CHECK(close(landweber(beam, b, 1, {}, {.numerator = top, .denominator = bottom}).x,
              normal_equations(a, identity, b, 0.5)));
  for (const Solution<double>& bounded :
       {sirt(beam, b, 20, {}, {.variant = SirtVariant::drop, .bounds = {zero}}),
        art(beam, b, 5, {}, {.order = RowOrder::random, .bounds = {zero}})}) {
    CHECK(bounded.x.minCoeff() >= 0 && (a * bounded.x - b).norm() < 0.1 * b.norm());
  }

  const MatrixXd square = MatrixXd::Random(64, 64);
  const VectorXd data = b.head(64);
  CHECK(close(detail::tikhonov_by_bidiagonalization(square, data, 0.5, unknown, 0)->x,
              normal_equations(square, identity, data, 0.5)));

  const VectorXd sigma = VectorXd::Random(5000), beta = VectorXd::Random(5000);
  VectorXd x = beta;
  Report report;
  detail::Diagonalized<double>(sigma, {}, VectorXd::Ones(1), 0)
      .solve(x, zero, {.parameter = 0.5}, {5000}, unknown, {}, &report);
  CHECK(close(x.array().matrix(),
              (sigma.array() * beta.array() / (sigma.array().square() + 0.25)).matrix()));
}
