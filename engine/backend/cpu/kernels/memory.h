// Native memory. JavaScript holds only numbered handles to it, because Electron forbids external ArrayBuffers.
#pragma once

#include <algorithm>
#include <atomic>
#include <memory>
#include <new>
#include <stdexcept>
#include <unordered_map>
#include <vector>

#include "kernels.h"

// An addon on Windows has a heap of its own, and AddressSanitizer guards only what comes from the heap.
#if !defined(_WIN32) && !defined(__SANITIZE_ADDRESS__)
#define TOMAID_MAPS_PAGES
#include <sys/mman.h>
#endif

namespace tomaid {

// Becomes a RangeError in JavaScript.
inline void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

constexpr size_t kCacheLine = 64;

// Gives a block back to where it came from.
struct FreeBlock {
  // Null for a block of the heap.
  void* pages = nullptr;
  size_t pageBytes = 0;

  void operator()(void* start) const {
#ifdef TOMAID_MAPS_PAGES
    if (pages) return static_cast<void>(munmap(pages, pageBytes));
#endif
    ::operator delete(start, std::align_val_t{kCacheLine});
  }
};

using Block = std::unique_ptr<void, FreeBlock>;

// Bytes that start on a cache line. Large blocks come straight from the system, because Electron replaces the heap with
// one that ends the process at a request of 2 GiB, or at 16 GiB in all.
inline Block allocateBlock(size_t bytes) {
#ifdef TOMAID_MAPS_PAGES
  if (bytes >= 128 * 1024) {
    // Blocks that all began at the start of a page would compete for the same cache sets.
    static std::atomic<size_t> blocks{0};
    const size_t offset = blocks++ * 5 % 64 * kCacheLine;
    void* pages = mmap(nullptr, offset + bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (pages == MAP_FAILED) throw std::bad_alloc();
    return Block(static_cast<char*>(pages) + offset, FreeBlock{pages, offset + bytes});
  }
#endif
  return Block(::operator new(bytes, std::align_val_t{kCacheLine}));
}

// Uninitialised floats that start on a cache line.
class Floats {
 public:
  float* data() const { return static_cast<float*>(block_.get()); }
  size_t size() const { return size_; }

  // Makes room for `count`. What was there may be lost.
  float* reserve(size_t count) {
    if (count > kMostFloats) throw std::bad_alloc();
    if (count > size_) {
      size_ = 0;
      block_.reset();
      block_ = allocateBlock(count * sizeof(float));
      size_ = count;
    }
    return data();
  }

 private:
  // A terabyte. A system that overcommits would grant more, and kill the process when it is filled.
  static constexpr uint64_t kMostFloats = uint64_t{1} << 38;

  Block block_;
  size_t size_ = 0;
};

struct SliceShape {
  int channels, rows, columns;

  ptrdiff_t pitch() const { return pitchOf(columns); }
  // The odd cache line keeps the same row of different channels out of one cache set.
  ptrdiff_t channelStride() const { return rows * pitch() + kRowAlignment; }
  size_t floats() const { return static_cast<size_t>(channels) * channelStride(); }
  int64_t pixels(size_t slices) const { return static_cast<int64_t>(slices) * rows * columns; }
  bool operator==(const SliceShape& other) const {
    return channels == other.channels && rows == other.rows && columns == other.columns;
  }
};

// One pointer for each slice of a batch.
using Slices = std::vector<float*>;

// Every slice has a buffer of its own, so any subset of a batch is just a list of handles.
class SliceStore {
 public:
  using Handle = int64_t;

  Handle allocate(SliceShape shape) {
    Buffer buffer{shape, takeSpare(shape.floats())};
    std::fill_n(buffer.floats.reserve(shape.floats()), shape.floats(), 0.0f);
    live_.emplace(++lastHandle_, std::move(buffer));
    return lastHandle_;
  }

  void release(Handle handle) {
    spare_.push_back(std::move(find(handle).floats));
    live_.erase(handle);
  }

  SliceShape shapeOf(Handle handle) { return find(handle).shape; }

  float* data(Handle handle, SliceShape expected) {
    Buffer& buffer = find(handle);
    require(buffer.shape == expected, "A tensor has the wrong shape for this operation.");
    return buffer.floats.data();
  }

 private:
  struct Buffer {
    SliceShape shape;
    Floats floats;
  };

  Buffer& find(Handle handle) {
    const auto found = live_.find(handle);
    require(found != live_.end(), "A tensor was used after it had been disposed of, or with another backend.");
    return found->second;
  }

  // Reuse spares the page faults of fresh memory. Where nothing fits, as much is given back as will be taken, so
  // that live and spare buffers together stay near the peak of the live ones.
  Floats takeSpare(size_t count) {
    const auto fits = std::find_if(spare_.rbegin(), spare_.rend(), [&](const Floats& f) { return f.size() == count; });
    if (fits != spare_.rend()) {
      Floats taken = std::move(*fits);
      spare_.erase(std::next(fits).base());
      return taken;
    }
    for (size_t freed = 0; freed < count && !spare_.empty(); spare_.pop_back()) freed += spare_.back().size();
    return {};
  }

  std::unordered_map<Handle, Buffer> live_;
  std::vector<Floats> spare_;
  Handle lastHandle_ = 0;
};

}  // namespace tomaid
