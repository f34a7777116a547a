// The boundaries of a convolution.

#include "check.hpp"

TEST(boundaries) {
  const Index psf_shape[] = {4, 5};
  const Index shape[] = {3, 6}, scene[] = {7, 9};
  const VectorXd psf = VectorXd::Random(20);
  for (const Boundary boundary : {Boundary::periodic, Boundary::reflect, Boundary::nearest}) {
    const MatrixXd blur = entries(Convolution<double>(psf, psf_shape, shape, boundary));
    CHECK(close(blur.rowwise().sum(), VectorXd::Constant(18, psf.sum())));
  }
  CHECK(entries(Convolution<double>(psf, psf_shape, scene, Boundary::valid))(0, 0) == psf[19]);
  CHECK(rejects([&] { Convolution<double>(psf, psf_shape, shape, Boundary::valid); }));
}
