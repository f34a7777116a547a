// The generalized SVD reproduces both matrices.

#include "check.hpp"

TEST(gsvd) {
  const Eigen::MatrixXd a = Eigen::MatrixXd::Random(9, 6), l = Eigen::MatrixXd::Random(4, 6);
  const GSVD<double> g = gsvd(a, l);
  CHECK(close(Eigen::MatrixXd(g.U * g.c.asDiagonal() * g.X.transpose()), a));
  CHECK(close(Eigen::MatrixXd(g.V * g.s.tail(4).asDiagonal() * g.X.rightCols(4).transpose()), l));
  CHECK(rejects([&] { gsvd(a, l.leftCols(5)); }));
}
