// The whole public API. Whatever lies in wellposed::detail is private, and may change.
#pragma once

#include "wellposed/constrained/interval.hpp"
#include "wellposed/constrained/solve.hpp"
#include "wellposed/iterative/methods.hpp"
#include "wellposed/operators/baseline.hpp"
#include "wellposed/operators/composite.hpp"
#include "wellposed/operators/convolution.hpp"
#include "wellposed/operators/difference.hpp"
#include "wellposed/operators/matrices.hpp"
#include "wellposed/operators/parallel_beam.hpp"
#include "wellposed/operators/real_parts.hpp"
#include "wellposed/operators/toeplitz.hpp"
#include "wellposed/operators/weighted.hpp"
#include "wellposed/spectral/filters.hpp"
#include "wellposed/spectral/gsvd.hpp"
#include "wellposed/spectral/interval.hpp"
#include "wellposed/spectral/plan.hpp"
