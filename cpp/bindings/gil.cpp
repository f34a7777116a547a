#include "gil.hpp"

#include <atomic>
#include <chrono>
#include <thread>

namespace wellposed::bindings {
namespace {

std::atomic<std::thread::id> exiting_thread;

[[noreturn]] void wait_for_the_end() {
  while (true) std::this_thread::sleep_for(std::chrono::hours(1));
}

void stop_if_outlived() {
  if (!Py_IsInitialized() && std::this_thread::get_id() != exiting_thread) wait_for_the_end();
}

template <class Take>
void take_gil(const Take& take) {
  stop_if_outlived();
  try {
    take();
  } catch (...) {  // only the end of the thread unwinds out of Python's C
    wait_for_the_end();
  }
}

}  // namespace

void note_exit() { exiting_thread = std::this_thread::get_id(); }

WithGil::WithGil() {
  take_gil([this] { state_ = PyGILState_Ensure(); });
}

WithGil::~WithGil() {
  stop_if_outlived();
  PyGILState_Release(state_);
}

WithoutGil::~WithoutGil() {
  take_gil([this] { PyEval_RestoreThread(state_); });
}

}  // namespace wellposed::bindings
