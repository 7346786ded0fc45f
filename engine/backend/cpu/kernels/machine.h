#pragma once

#include "kernels.h"
#include "memory.h"
#include "thread_pool.h"

namespace tomaid {

// What every operation computes with.
struct Machine {
  Machine(const Kernels& kernels, int threads) : kernels(kernels), pool(threads), scratch(threads) {}

  const Kernels& kernels;
  ThreadPool pool;
  // One for each thread, free for any task to use.
  std::vector<Floats> scratch;
  // The sinograms of one LaneGroup, interleaved.
  Floats packedSinograms;
};

constexpr int kMostLanes = 16;

constexpr int ceilDivide(int a, int b) { return (a + b - 1) / b; }

// The slices that share a vector. Lanes past the end of the batch are null.
class LaneGroup {
 public:
  LaneGroup(const Slices& slices, size_t first, int lanes) {
    std::copy_n(slices.begin() + first, std::min<size_t>(lanes, slices.size() - first), lanes_);
  }

  LaneGroup operator+(ptrdiff_t offset) const {
    LaneGroup moved = *this;
    for (float*& lane : moved.lanes_) lane = lane ? lane + offset : nullptr;
    return moved;
  }

  float* const* rows() const { return lanes_; }

 private:
  float* lanes_[kMostLanes] = {};
};

}  // namespace tomaid
