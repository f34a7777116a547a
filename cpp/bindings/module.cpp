// The entry point of one variant of the extension. The other binding files are compiled once and
// shared between the variants.
#include "bindings.hpp"

PYBIND11_MODULE(WELLPOSED_MODULE, module) {
  using namespace wellposed::bindings;
  module.attr("version") = WELLPOSED_VERSION;
  bind_core(module);
  bind_operators(module);
  bind_spectral(module);
  bind_iterative(module);
  bind_constrained(module);
}
