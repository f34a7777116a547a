// The operators and methods for large problems, against dense formulas.
#include <Eigen/Cholesky>
#include <Eigen/SparseCore>

#include "check.hpp"
#include "solve/direct/bidiagonal_tikhonov.hpp"

using namespace wellposed;
using Eigen::MatrixXd, Eigen::VectorXd;

const Index psf_shape[] = {4, 5};
const double zero[] = {0};

void check_boundaries() {
  const Index shape[] = {3, 6}, scene[] = {7, 9};
  const VectorXd psf = VectorXd::Random(20);
  for (const Boundary boundary : {Boundary::periodic, Boundary::reflect, Boundary::nearest}) {
    const MatrixXd blur = entries(Convolution<double>(psf, psf_shape, shape, boundary));
    CHECK(close(blur.rowwise().sum(), VectorXd::Constant(18, psf.sum())));
  }
  CHECK(entries(Convolution<double>(psf, psf_shape, scene, Boundary::valid))(0, 0) == psf[19]);
  CHECK(rejects([&] { Convolution<double>(psf, psf_shape, shape, Boundary::valid); }));
}

void check_methods_on_a_scan() {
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

  const double top[] = {1}, bottom[] = {0.25, 1};
  CHECK(close(landweber(beam, b, 1, {}, {.numerator = top, .denominator = bottom}).x,
              normal_equations(a, identity, b, 0.5)));
  for (const Solution<double>& bounded :
       {sirt(beam, b, 20, {}, {.variant = SirtVariant::drop, .bounds = {zero}}),
        art(beam, b, 5, {}, {.order = RowOrder::random, .bounds = {zero}})}) {
    CHECK(bounded.x.minCoeff() >= 0 && (a * bounded.x - b).norm() < 0.1 * b.norm());
  }

  CHECK(rejects([&] { fbp(Dense(a), b); }));
}

/// The kernels for bundles, combs and stacks, against the rows, and fbp against its disc.
void check_beam(const Operator<double>& scan, double center) {
  const MatrixXd images = MatrixXd::Random(scan.cols(), 5), data = MatrixXd::Random(scan.rows(), 5);
  MatrixXd sinograms(scan.rows(), 5), back(scan.cols(), 5);
  scan.apply(images, sinograms);
  scan.apply_adjoint(data, back);
  CHECK(std::abs(sinograms.cwiseProduct(data).sum() - back.cwiseProduct(images).sum()) < 1e-9);

  const VectorXd disc = VectorXd::NullaryExpr(
      scan.cols(), [](Index i) { return std::hypot(i / 33 - 14, i % 33 - 18) < 9 ? 1.0 : 0.0; });
  VectorXd sinogram(scan.rows());
  scan.apply(disc, sinogram);
  CHECK(std::abs(fbp(scan, sinogram).x(14 * 33 + 18, 0) - 1) < 0.05);
  CHECK(std::abs(*find_center(scan, sinogram) - center) < 0.1);

  // The second sinogram lies four rays further on.
  MatrixXd both = sinogram.replicate(1, 2);
  both.col(1).tail(scan.rows() - 4) = sinogram.head(scan.rows() - 4);
  for (const Solution<double>& each : {fbp(scan, both), cgls(scan, both, 1)}) {
    CHECK(each.reports[0].reliable() && each.reports[1].doubt == Doubt::axis);
  }
}

void check_beams() {
  const VectorXd turn = VectorXd::LinSpaced(72, 0, 355);
  const std::span<const double> views(turn.data(), 72);
  check_beam(ParallelBeam<double>(33, views, {.rays = 60, .center = 27.3, .spacing = 0.8}), 27.3);
  check_beam(FanBeam<double>(33, views, 70, {.source = 60, .detector = 30, .center = 36.6}), 36.6);
}

/// A blur that is large enough for the cosine transform, with one side that is prime.
void check_large_blur() {
  const Index grid[] = {64, 67};
  const VectorXd psf = VectorXd::Random(20).cwiseAbs(), streak = psf / psf.sum();
  const Convolution<double> smear(streak, psf_shape, grid, Boundary::reflect);
  const VectorXd picture = VectorXd::Random(smear.rows());
  const VectorXd scene = VectorXd::NullaryExpr(
      smear.cols(), [](Index i) { return std::hypot(i / 67 - 30, i % 67 - 35) < 20 ? 1.0 : 0.0; });
  VectorXd blurred(smear.rows());
  smear.apply(scene, blurred);
  blurred += 0.05 * picture;
  CHECK(solve(smear, blurred, {}, {.layout = grid}).reports[0].lam ==
        hybrid(smear, blurred, {}, {.layout = grid}).reports[0].lam);
  for (const bool is_bounded : {false, true}) {
    const VectorXd x = solve(smear, picture, 0.3, {.bounds = is_bounded ? Box{zero} : Box{}}).x;
    VectorXd fitted(smear.rows()), slope(smear.cols());
    smear.apply(x, fitted);
    smear.apply_adjoint(VectorXd(picture - fitted), slope);
    slope -= 0.09 * x;
    CHECK(slope.maxCoeff() < 1e-4 && slope.cwiseProduct(x).norm() < 1e-4);
  }
}

void check_bidiagonalization() {
  const MatrixXd square = MatrixXd::Random(64, 64), identity = MatrixXd::Identity(64, 64);
  const VectorXd data = VectorXd::Random(64);
  CHECK(close(detail::tikhonov_by_bidiagonalization(square, data, 0.5, unknown, 0).x,
              normal_equations(square, identity, data, 0.5)));
}

int main() {
  check_boundaries();
  check_methods_on_a_scan();
  check_beams();
  check_large_blur();
  check_bidiagonalization();
}
