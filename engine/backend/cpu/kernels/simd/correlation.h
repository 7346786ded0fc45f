// TapCorrelation in register tiles of up to four outputs by three taps, so that each load feeds several multiply-adds.
#pragma once

#include "../kernels.h"
#include "vec.h"

namespace {

template <int Outputs, int Taps>
inline void correlationTile(const tomaid::TapCorrelation& work, int firstOut, int firstTap, int columns) {
  Vec sum[Outputs][Taps];
  TOMAID_UNROLL
  for (int o = 0; o < Outputs; o++) {
    TOMAID_UNROLL
    for (int t = 0; t < Taps; t++) sum[o][t] = broadcast(0);
  }
  const float* out = work.out + firstOut * work.outStride;
  for (int x = 0; x < columns; x += kLanes) {
    Vec in[Taps];
    TOMAID_UNROLL
    for (int t = 0; t < Taps; t++) in[t] = load(work.taps[firstTap + t] + x);
    TOMAID_UNROLL
    for (int o = 0; o < Outputs; o++) {
      const Vec value = load(out + o * work.outStride + x);
      TOMAID_UNROLL
      for (int t = 0; t < Taps; t++) sum[o][t] = multiplyAdd(value, in[t], sum[o][t]);
    }
  }
  TOMAID_UNROLL
  for (int o = 0; o < Outputs; o++) {
    double* sums = work.sums + static_cast<ptrdiff_t>(firstOut + o) * work.tapCount + firstTap;
    TOMAID_UNROLL
    for (int t = 0; t < Taps; t++) sums[t] += sumLanes(sum[o][t]);
  }
}

template <int Outputs>
inline void correlateOutputs(const tomaid::TapCorrelation& work, int firstOut, int columns) {
  int tap = 0;
  for (; tap + 3 <= work.tapCount; tap += 3) correlationTile<Outputs, 3>(work, firstOut, tap, columns);
  for (; tap < work.tapCount; tap++) correlationTile<Outputs, 1>(work, firstOut, tap, columns);
}

void tapCorrelation(const tomaid::TapCorrelation& work, int columns) {
  int out = 0;
  for (; out + 4 <= work.outCount; out += 4) correlateOutputs<4>(work, out, columns);
  for (; out < work.outCount; out++) correlateOutputs<1>(work, out, columns);
}

}  // namespace
