// The entry point of the extension.
#include "bindings.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace wellposed::bindings;
  module.attr("version") = WELLPOSED_VERSION;
  bind_core(module);
  bind_reports(module);
  bind_rules(module);
  bind_operators(module);
  bind_tomography(module);
  bind_surveys(module);
  bind_spectral(module);
  bind_structured(module);
  bind_planner(module);
  bind_iterative(module);
  bind_constrained(module);
  bind_stack(module);
  bind_proximal(module);
}
