// Operators made of others, against their dense matrices.
#include "check.hpp"

using namespace wellposed;
using Eigen::MatrixXcd, Eigen::MatrixXd, Eigen::VectorXd;

void check_products() {
  const MatrixXcd a = MatrixXcd::Random(5, 4), b = MatrixXcd::Random(4, 3);
  const auto product = Dense(a) * Dense(b);  // the temporaries are gone by the next line
  CHECK(close(entries(product), MatrixXcd(a * b)));
  const Operator<Complex>& plain = product;
  CHECK(close(entries(adjoint(plain) * Dense(a)), MatrixXcd((a * b).adjoint() * a)));
  CHECK(rejects([&] { return Dense(b) * Dense(a); }));

  const MatrixXcd both = entries(kronecker(Dense(a), Dense(b)));
  CHECK(close(MatrixXcd(both.block(8, 3, 4, 3)), MatrixXcd(a(2, 1) * b)));
}

int main() { check_products(); }
