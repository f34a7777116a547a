#include "bindings.hpp"
#include "core/reductions.hpp"
#include "operators/automatic_penalty.hpp"
#include "operators/bands.hpp"
#include "operators/composite.hpp"
#include "operators/sparse.hpp"
#include "wellposed/wellposed.hpp"

namespace wellposed::bindings {
namespace {

using detail::Shared;

/// Keeps a Python object alive from C++, and drops it with the GIL held.
std::shared_ptr<py::object> keep(py::object object) {
  return {new py::object(std::move(object)), [](py::object* kept) {
            const WithGil gil;
            delete kept;
          }};
}

/// An operator over the memory of `owner`.
template <class Kind>
AnyOperator over(py::object owner, Kind a) {
  const auto both = std::make_shared<std::pair<Kind, std::shared_ptr<py::object>>>(
      std::move(a), keep(std::move(owner)));
  return {Shared<typename Kind::Scalar>(both, &both->first)};
}

template <class T>
typename FunctionOperator<T>::Product python_product(py::function function) {
  return [kept = keep(std::move(function))](VectorIn<T> x, VectorOut<T> y) {
    const WithGil gil;
    const py::object result = (*kept)(copy_of<T>(x));
    const auto entries = vector<T>(result);
    require(entries.size() == y.size(), "the operator returned the wrong number of entries");
    y = entries;
  };
}

/// An operator in Python that has its own fused step: step(a, v, c, u, scale) gives the new u and
/// w.
template <class T>
class FusedInPython final : public detail::Handle<T> {
 public:
  FusedInPython(Shared<T> products, py::function step)
      : detail::Handle<T>(std::move(products)), step_(keep(std::move(step))) {}

 private:
  void fused_step(const detail::FusedStep<T>& step) const override {
    auto u = detail::as_vector(step.u, this->rows());
    auto w = detail::as_vector(step.w, this->cols());
    const WithGil gil;
    py::object scale = py::none();
    if (step.row_scale) scale = copy_of<Real<T>>(detail::as_vector(step.row_scale, u.size()));
    const py::tuple results = (*step_)(step.a, copy_of<T>(detail::as_vector(step.v, w.size())),
                                       step.c, copy_of<T>(u), scale);
    const auto new_u = vector<T>(results[0]);
    const auto new_w = vector<T>(results[1]);
    require(new_u.size() == u.size() && new_w.size() == w.size(),
            "the step returned the wrong number of entries");
    u = new_u;
    w = new_w;
  }

  std::shared_ptr<py::object> step_;
};

py::tuple fused_step(const AnyOperator& any, double a, const py::array& v, double c,
                     const py::array& u, py::handle scale) {
  return any.visit([&]<class T>(Tag<T>, const Shared<T>& matrix) -> py::tuple {
    const auto x = vector<T>(v);
    Vector<T> new_u = vector<T>(u), w(x.size()), spare(new_u.size());
    Vector<Real<T>> d;
    if (!scale.is_none()) d = vector<Real<T>>(scale);
    require(x.size() == matrix->cols() && new_u.size() == matrix->rows() &&
                (d.size() == 0 || d.size() == new_u.size()),
            "the vectors of a step must fit its matrix");
    unlocked([&] {
      detail::Access::fused_step<T>(
          *matrix, {detail::narrow<T>(a), x.data(), detail::narrow<T>(c), new_u.data(), w.data(),
                    spare.data(), d.size() > 0 ? d.data() : nullptr});
    });
    return py::make_tuple(adopt(std::move(new_u)), adopt(std::move(w)));
  });
}

py::array product(const AnyOperator& any, const py::array& x, bool adjoint) {
  return any.visit([&]<class T>(Tag<T>, const Shared<T>& a) {
    const MatrixView<T> in = view<T>(x);
    Output<T> y(adjoint ? a->cols() : a->rows(), in.cols(), x.ndim() == 1);
    unlocked([&] { detail::checked_multiply(*a, adjoint, in, y.matrix); });
    return y.array;
  });
}

/// Ax if x is a contiguous and finite vector of the operator's own type and length, and else None.
/// For a short vector, the same checks in Python take longer than the product.
py::object product_if_plain(const AnyOperator& any, const py::array& x) {
  constexpr int plain = int{py::array::c_style} | py::detail::npy_api::NPY_ARRAY_ALIGNED_;
  const bool is_plain = any.visit([&]<class T>(Tag<T>, const Shared<T>& a) {
    return x.ndim() == 1 && x.shape()[0] == a->cols() && (x.flags() & plain) == plain &&
           holds<T>(x) && detail::all_finite(static_cast<const T*>(x.data()), a->cols());
  });
  return is_plain ? py::object(product(any, x, false)) : py::none();
}

}  // namespace

void bind_operators(py::module_& module) {
  py::register_local_exception<detail::RepeatedEntries>(module, "RepeatedEntries",
                                                        PyExc_ValueError);

  py::class_<AnyOperator>(module, "Operator", py::module_local());

  // A free function, because pybind11 calls one faster than a method.
  module.def("product", product);

  module.def("product_if_plain", product_if_plain);
  module.def("to_dense", [](const AnyOperator& any) {
    return any.visit([]<class T>(Tag<T>, const Shared<T>& a) {
      Output<T> entries(a->rows(), a->cols());
      unlocked([&] { detail::to_dense<T>(*a, entries.matrix); });
      return entries.array;
    });
  });

  module.def("dense", [](const py::array& a) {
    return with_scalar(a, [&]<class T>(Tag<T>) { return over(a, Dense<T>(view<T>(a))); });
  });

  module.def("sparse", [](Index cols, const py::array& starts, const py::array& columns,
                          const py::array& values) {
    return with_scalar(values, [&]<class T>(Tag<T>) {
      const auto build = [&]<class I>(Tag<I>) {
        const auto s = span<I>(starts);
        const auto c = span<I>(columns);
        const auto v = span<T>(values);
        return over(py::make_tuple(starts, columns, values),
                    unlocked([&] { return Sparse<T>(cols, s, c, v); }));
      };
      return holds<std::int32_t>(columns) ? build(Tag<std::int32_t>{}) : build(Tag<std::int64_t>{});
    });
  });

  module.def("toeplitz", [](const py::array& c, const py::array& r) {
    return with_scalar(
        c, [&]<class T>(Tag<T>) { return make<Toeplitz<T>>(vector<T>(c), vector<T>(r)); });
  });

  module.def("circulant", [](const py::array& c) {
    return with_scalar(c, [&]<class T>(Tag<T>) { return make<Circulant<T>>(vector<T>(c)); });
  });
  module.def("difference", [](Index n, int order, bool periodic, double step, Index before,
                              Index after, py::handle points, const py::dtype& type) {
    DifferenceOptions options{order, periodic, step, before, after};
    if (!points.is_none()) options.points = span<double>(points);
    return with_scalar(py::array(type, 0),
                       [&]<class T>(Tag<T>) { return make<Difference<T>>(n, options); });
  });

  module.def("undecided_penalty", [](Index n, const py::dtype& type) {
    return with_scalar(py::array(type, 0),
                       [&]<class T>(Tag<T>) { return make<AutomaticPenalty<T>>(n); });
  });
  module.def("signal_penalty", [](std::string_view name, Index n, const py::dtype& type) {
    return with_scalar(py::array(type, 0), [&]<class T>(Tag<T>) -> py::object {
      const Shared<T> l = detail::signal_penalty<T>(name, n);
      return l ? py::make_tuple(AnyOperator{l}, l->rows()) : py::object(py::none());
    });
  });
  module.def("reject_undecided", detail::reject_undecided);

  py::native_enum<Boundary>(module, "Boundary", "enum.Enum")
      .value("zero", Boundary::zero)
      .value("periodic", Boundary::periodic)
      .value("reflect", Boundary::reflect)
      .value("nearest", Boundary::nearest)
      .value("valid", Boundary::valid)
      .value("full", Boundary::full)
      .finalize();
  module.def("convolution", [](const py::array& psf, const py::tuple& psf_shape,
                               const py::tuple& shape, Boundary boundary) {
    return with_scalar(psf, [&]<class T>(Tag<T>) {
      return make<Convolution<T>>(vector<T>(psf), lengths(psf_shape), lengths(shape), boundary);
    });
  });
  module.def("compress_rows", [](const AnyOperator& any) {
    const auto compress = [&]<class I>(Tag<I>) -> py::object {
      auto csr = unlocked([&] { return detail::compress_rows<double, I>(*any.as<double>()); });
      if (!csr) return {};
      return py::make_tuple(adopt(std::move(csr->values)), adopt(std::move(csr->columns)),
                            adopt(std::move(csr->starts)));
    };
    const py::object narrow = compress(Tag<std::int32_t>{});
    return narrow ? narrow : compress(Tag<std::int64_t>{});
  });
  module.def("select_rows", [](const AnyOperator& any, const py::array& kept) {
    return any.visit([&]<class T>(Tag<T>, const Shared<T>& a) {
      return AnyOperator{detail::select_rows<T>(a, vector<Index>(kept))};
    });
  });
  module.def("kronecker", [](const AnyOperator& left, const AnyOperator& right) {
    return left.visit([&]<class T>(Tag<T>, const Shared<T>& a) {
      return AnyOperator{detail::kronecker_product(a, right.as<T>())};
    });
  });
  module.def("stack", [](const AnyOperator& top, const AnyOperator& bottom, double factor) {
    return top.visit([&]<class T>(Tag<T>, const Shared<T>& a) {
      return AnyOperator{detail::stack(a, bottom.as<T>(), factor)};
    });
  });

  module.def("multiple", [](const AnyOperator& any, const py::array& factor) {
    return any.visit([&]<class T>(Tag<T>, const Shared<T>& a) {
      return AnyOperator{detail::multiple<T>(a, vector<T>(factor)[0])};
    });
  });
  module.def("sum", [](const AnyOperator& left, const AnyOperator& right) {
    return left.visit([&]<class T>(Tag<T>, const Shared<T>& a) {
      return AnyOperator{detail::sum(a, right.as<T>())};
    });
  });
  module.def("diagonal", [](const py::array& entries) {
    return with_scalar(entries, [&]<class T>(Tag<T>) {
      return AnyOperator{detail::diagonal_matrix<T>(vector<T>(entries))};
    });
  });
  module.def("sobolev", [](const py::tuple& shape, const py::array& alphas, py::handle steps,
                           const py::tuple& points, py::handle weights, const py::dtype& type) {
    std::vector<std::span<const double>> each;
    for (const py::handle axis : points) each.push_back(span<double>(axis));
    const SobolevOptions options{span<double>(steps), each, span<double>(weights)};
    return with_scalar(py::array(type, 0), [&]<class T>(Tag<T>) {
      return make<Sobolev<T>>(lengths(shape), span<double>(alphas), options);
    });
  });

  module.def("triangular_factor", [](const AnyOperator& any) {
    auto r = unlocked([&] { return detail::triangular_factor(*any.as<double>()); });
    return py::make_tuple(py::array_t<Index>(std::ssize(r.first), r.first.data()),
                          adopt(std::move(r.values)));
  });

  module.def("functions", [](Index rows, Index cols, const py::function& apply,
                             const py::function& apply_adjoint, const py::dtype& type) {
    return with_scalar(py::array(type, 0), [&]<class T>(Tag<T>) {
      return make<FunctionOperator<T>>(rows, cols, python_product<T>(apply),
                                       python_product<T>(apply_adjoint));
    });
  });

  module.def("fused_step", fused_step);
  module.def("with_fused_step", [](const AnyOperator& any, const py::function& step) {
    return any.visit([&]<class T>(Tag<T>, const Shared<T>& a) {
      return AnyOperator{Shared<T>(std::make_shared<FusedInPython<T>>(a, step))};
    });
  });

  module.def("compose", [](const AnyOperator& left, const AnyOperator& right) {
    return left.visit([&]<class T>(Tag<T>, const Shared<T>& a) {
      return AnyOperator{detail::compose(a, right.as<T>())};
    });
  });

  module.def("transpose", [](const AnyOperator& any, bool conjugate) {
    return any.visit([&]<class T>(Tag<T>, const Shared<T>& a) {
      return AnyOperator{detail::transpose(a, conjugate)};
    });
  });

  module.def("real_parts",
             [](const AnyOperator& any) { return make<RealParts>(any.as<Complex>()); });

  module.def("baseline", [](const py::array& columns) {
    return with_scalar(columns,
                       [&]<class T>(Tag<T>) { return make<Baseline<T>>(view<T>(columns)); });
  });
  module.def("baseline_coefficients", [](const py::array& columns, const py::array& residual) {
    return with_double_scalar(columns, [&]<class T>(Tag<T>) -> py::array {
      return adopt(Baseline<T>(view<T>(columns)).coefficients(view<T>(residual)));
    });
  });

  module.def("with_weighting", [](const AnyOperator& any, py::handle diagonal, py::handle leverage,
                                  bool is_survey) {
    return any.visit([&]<class T>(Tag<T>, const Shared<T>& a) {
      const auto for_each_datum = [&](py::handle given) -> Vector<double> {
        if (given.is_none()) return {};
        const auto values = given.cast<py::array>();
        require(values.size() == a->rows(), "expected one value for each datum");
        return vector<double>(values);
      };
      const detail::Weighting weighting{for_each_datum(diagonal), for_each_datum(leverage),
                                        is_survey};
      return AnyOperator{detail::with_weighting(a, std::make_shared<detail::Weighting>(weighting))};
    });
  });

  module.def("scale_rows", [](const AnyOperator& any, const py::array& scale) {
    return any.visit([&]<class T>(Tag<T>, const Shared<T>& a) {
      return AnyOperator{detail::scale_rows<T>(a, vector<Real<T>>(scale))};
    });
  });
}

}  // namespace wellposed::bindings
