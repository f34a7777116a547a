// Taking and leaving the GIL, in a way that outlasts the interpreter.
//
// Once Python has begun to exit, it ends any daemon thread that asks for the GIL, by unwinding its
// stack. Through a destructor or a parallel region that aborts the process. So such a thread waits
// for the end instead, as Python 3.14 has it do.
#pragma once

#include <pybind11/pybind11.h>

namespace wellposed::bindings {

/// To be called at exit, on the thread that is exiting.
void note_exit();

class WithGil {
 public:
  WithGil();
  ~WithGil();
  WithGil(const WithGil&) = delete;

 private:
  PyGILState_STATE state_{};
};

class WithoutGil {
 public:
  WithoutGil() : state_(PyEval_SaveThread()) {}
  ~WithoutGil();
  WithoutGil(const WithoutGil&) = delete;

 private:
  PyThreadState* state_;
};

}  // namespace wellposed::bindings
