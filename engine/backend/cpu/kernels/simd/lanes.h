// Moves slices into the lanes of vectors and back.
#pragma once

#include "../kernels.h"
#include "vec.h"

namespace {

// log₂(lanes) perfect shuffles transpose a square.
inline void transpose(Vec (&square)[kLanes]) {
  TOMAID_UNROLL
  for (int width = 1; width < kLanes; width *= 2) {
    Vec shuffled[kLanes];
    TOMAID_UNROLL
    for (int i = 0; i < kLanes / 2; i++) zip(square[i], square[i + kLanes / 2], shuffled[2 * i], shuffled[2 * i + 1]);
    TOMAID_UNROLL
    for (int i = 0; i < kLanes; i++) square[i] = shuffled[i];
  }
}

void interleave(const float* const* rows, int count, float* packed, ptrdiff_t step) {
  for (int x = 0; x < count; x += kLanes) {
    Vec square[kLanes];
    TOMAID_UNROLL
    for (int i = 0; i < kLanes; i++) square[i] = rows[i] ? load(rows[i] + x) : broadcast(0);
    transpose(square);
    TOMAID_UNROLL
    for (int i = 0; i < kLanes; i++) {
      if (x + i < count) store(packed + (x + i) * step, square[i]);
    }
  }
}

void deinterleave(const float* packed, ptrdiff_t step, int count, float* const* rows, bool accumulate) {
  for (int x = 0; x < count; x += kLanes) {
    Vec square[kLanes];
    TOMAID_UNROLL
    for (int i = 0; i < kLanes; i++) square[i] = x + i < count ? load(packed + (x + i) * step) : broadcast(0);
    transpose(square);
    TOMAID_UNROLL
    for (int i = 0; i < kLanes; i++) {
      if (rows[i]) store(rows[i] + x, accumulate ? add(square[i], load(rows[i] + x)) : square[i]);
    }
  }
}

}  // namespace
