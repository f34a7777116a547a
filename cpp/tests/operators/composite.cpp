// Operators made of others, against their dense matrices.
#include "check.hpp"

TEST(products) {
  const MatrixXcd a = MatrixXcd::Random(5, 4), b = MatrixXcd::Random(4, 3);
  const auto product = Dense(a) * Dense(b);  // the temporaries are gone by the next line
  CHECK(close(entries(product), MatrixXcd(a * b)));
  const Operator<Complex>& plain = product;
  CHECK(close(entries(adjoint(plain) * Dense(a)), MatrixXcd((a * b).adjoint() * a)));
  CHECK(rejects([&] { return Dense(b) * Dense(a); }));

  const MatrixXcd both = entries(kronecker(Dense(a), Dense(b)));
  CHECK(close(MatrixXcd(both.block(8, 3, 4, 3)), MatrixXcd(a(2, 1) * b)));
}

/// A missing datum must act as a row that was never there, in the rules too.
TEST(weights) {
  const MatrixXd a = smoothing_matrix(30, 20);
  VectorXd b = a * VectorXd::Ones(20) + 1e-3 * VectorXd::Random(30);
  VectorXd w = VectorXd::LinSpaced(30, 1, 2);
  const MatrixXd rest = w.head(25).asDiagonal() * a.topRows(25);
  const VectorXd rest_b = w.head(25).asDiagonal() * b.head(25);
  w.tail(5).setZero();
  b.tail(5).setConstant(unknown);

  const Weighted weighted(Dense<double>{a}, w);
  const Solution<double> expected = tikhonov(factorize(rest), rest_b);
  const Solution<double> actual =
      tikhonov(factorize(weighted), weighted.data(b), {}, {.missing = weighted.missing()});
  CHECK(weighted.missing() == 5 && close(actual.x, expected.x, 1e-6));
  CHECK(close(cgls(weighted, weighted.data(b), 3).x, cgls(Dense(rest), rest_b, 3).x));
  CHECK(rejects([&] { return Weighted(Dense(a), VectorXd(-w)); }));
  CHECK(rejects([&] { return Weighted(Dense(a), VectorXd(0 * w)); }));

  const MatrixXd mixing = MatrixXd::Random(25, 25);
  const Weighted mixed{Dense(rest), Dense(mixing)};
  CHECK(close(entries(mixed), MatrixXd(mixing * rest)));
  CHECK(close(mixed.data(rest_b), VectorXd(mixing * rest_b)));
}
