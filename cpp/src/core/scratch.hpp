// Work space for objects that are immutable and shared between threads.
#pragma once

#include <cstddef>
#include <memory>
#include <mutex>
#include <utility>
#include <vector>

#include "wellposed/core/types.hpp"

namespace wellposed::detail {

/// Uninitialized memory that starts on a cache line.
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(std::size_t bytes);

  std::size_t bytes() const { return bytes_; }
  template <class T>
  T* as() const {
    return static_cast<T*>(memory_.get());
  }

 private:
  struct Free {
    void operator()(void* memory) const;
  };
  std::unique_ptr<void, Free> memory_;
  std::size_t bytes_ = 0;
};

/// Lends buffers and keeps the returned ones, so that repeated products allocate nothing.
class ScratchPool {
 public:
  template <class T>
  class Lease {
   public:
    Lease(const ScratchPool& pool, Index size)
        : pool_(pool),
          buffer_(pool.take(sizeof(T) * static_cast<std::size_t>(size))),
          size_(size) {}
    ~Lease() { pool_.give_back(std::move(buffer_)); }

    T* data() const { return buffer_.as<T>(); }
    Eigen::Map<Vector<T>> vector() const { return {data(), size_}; }

   private:
    const ScratchPool& pool_;
    Buffer buffer_;
    Index size_;
  };

  template <class T>
  Lease<T> lend(Index size) const {
    return {*this, size};
  }

 private:
  Buffer take(std::size_t bytes) const;
  void give_back(Buffer buffer) const;

  mutable std::mutex mutex_;
  mutable std::vector<Buffer> idle_;
};

/// Keeps one idle object, of a type that only its user knows. A copy starts empty.
class Spare {
 public:
  Spare() = default;
  Spare(const Spare&) {}
  Spare& operator=(const Spare&) {
    keep(nullptr);
    return *this;
  }

  /// Null if there is none, or another thread has it.
  template <class Object>
  std::shared_ptr<Object> take() const {
    const std::lock_guard lock(mutex_);
    return std::static_pointer_cast<Object>(std::exchange(idle_, nullptr));
  }

  void keep(std::shared_ptr<void> object) const {
    const std::lock_guard lock(mutex_);
    idle_.swap(object);
  }

 private:
  mutable std::mutex mutex_;
  mutable std::shared_ptr<void> idle_;
};

/// Holds one object that is made on first use, of a type that only its user knows.
class Once {
 public:
  /// Every call must name the same type.
  template <class Object, class... Arguments>
  const Object& get(const Arguments&... arguments) const {
    std::call_once(is_made_, [&] { object_ = std::make_shared<Object>(arguments...); });
    return *static_cast<const Object*>(object_.get());
  }

 private:
  mutable std::once_flag is_made_;
  mutable std::shared_ptr<const void> object_;
};

}  // namespace wellposed::detail
