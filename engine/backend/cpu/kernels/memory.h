// Native memory. JavaScript holds only numbered handles to it, because Electron forbids external ArrayBuffers.
#pragma once

#include <algorithm>
#include <memory>
#include <new>
#include <stdexcept>
#include <unordered_map>
#include <vector>

#include "kernels.h"

namespace tomaid {

// Becomes a RangeError in JavaScript.
inline void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

// Uninitialised floats that start on a cache line.
class Floats {
 public:
  float* data() const { return data_.get(); }
  size_t size() const { return size_; }

  // Makes room for `count`. What was there may be lost.
  float* reserve(size_t count) {
    if (count > kMostFloats) throw std::bad_alloc();
    if (count > size_) {
      size_ = 0;
      data_.reset();
      data_.reset(static_cast<float*>(::operator new(count * sizeof(float), kAlignment)));
      size_ = count;
    }
    return data();
  }

 private:
  // A terabyte. A system that overcommits would grant more, and kill the process when it is filled.
  static constexpr uint64_t kMostFloats = uint64_t{1} << 38;
  static constexpr std::align_val_t kAlignment{64};
  struct Free {
    void operator()(float* data) const { ::operator delete(data, kAlignment); }
  };

  std::unique_ptr<float, Free> data_;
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
