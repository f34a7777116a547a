#include "core/scratch.hpp"

#include <cstdlib>
#include <new>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace wellposed::detail {

Buffer::Buffer(std::size_t bytes) : bytes_(bytes) {
  constexpr std::size_t cache_line = 64, huge_page = 2 << 20;
  const std::size_t alignment = bytes >= 2 * huge_page ? huge_page : cache_line;
  void* memory = nullptr;
  if (posix_memalign(&memory, alignment, bytes) != 0) throw std::bad_alloc();
  memory_.reset(memory);
#ifdef __linux__
  // The long strides of a large transform would otherwise miss the TLB at every step.
  if (alignment == huge_page) madvise(memory, bytes, MADV_HUGEPAGE);
#endif
}

void Buffer::Free::operator()(void* memory) const { std::free(memory); }

Buffer ScratchPool::take(std::size_t bytes) const {
  if (bytes == 0) return {};
  const std::lock_guard lock(mutex_);
  if (idle_.empty()) return Buffer(bytes);
  Buffer buffer = std::move(idle_.back());
  idle_.pop_back();
  return buffer.bytes() >= bytes ? std::move(buffer) : Buffer(bytes);
}

void ScratchPool::give_back(Buffer buffer) const {
  if (buffer.bytes() == 0) return;
  const std::lock_guard lock(mutex_);
  idle_.push_back(std::move(buffer));
}

}  // namespace wellposed::detail
