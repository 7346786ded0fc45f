// TapProduct in register tiles of up to six outputs by a few vectors, so that each load feeds several multiply-adds.
#pragma once

#include "../kernels.h"
#include "vec.h"

namespace {

constexpr int kTileOutputs = 6;
constexpr int kTileVectors = kRegisters / 8;
constexpr int kWideVectors = 6;

template <int Outputs, int Vectors>
inline void tapTile(const tomaid::TapProduct& product, int firstOut, int x) {
  float* const* outs = product.outs + firstOut;
  Vec sum[Outputs][Vectors];
  TOMAID_UNROLL
  for (int o = 0; o < Outputs; o++) {
    TOMAID_UNROLL
    for (int v = 0; v < Vectors; v++) sum[o][v] = product.accumulate ? load(outs[o] + x + v * kLanes) : broadcast(0);
  }
  const float* weights = product.weights + firstOut;
  for (int t = 0; t < product.tapCount; t++, weights += product.outCount) {
    const float* tap = product.taps[t] + x;
    Vec in[Vectors];
    TOMAID_UNROLL
    for (int v = 0; v < Vectors; v++) in[v] = load(tap + v * kLanes);
    TOMAID_UNROLL
    for (int o = 0; o < Outputs; o++) {
      const Vec weight = broadcast(weights[o]);
      TOMAID_UNROLL
      for (int v = 0; v < Vectors; v++) sum[o][v] = multiplyAdd(weight, in[v], sum[o][v]);
    }
  }
  TOMAID_UNROLL
  for (int o = 0; o < Outputs; o++) {
    float* out = outs[o] + x;
    TOMAID_UNROLL
    for (int v = 0; v < Vectors; v++) store(out + v * kLanes, sum[o][v]);
  }
}

// Splits the outputs evenly (16 as 6 + 5 + 5), because a thin tile is bound by its loads.
template <int Vectors>
inline void tapColumn(const tomaid::TapProduct& product, int x) {
  int first = 0;
  for (int tiles = (product.outCount + kTileOutputs - 1) / kTileOutputs; tiles > 0; tiles--) {
    const int outputs = (product.outCount - first + tiles - 1) / tiles;
    switch (outputs) {
      case 1: tapTile<1, Vectors>(product, first, x); break;
      case 2: tapTile<2, Vectors>(product, first, x); break;
      case 3: tapTile<3, Vectors>(product, first, x); break;
      case 4: tapTile<4, Vectors>(product, first, x); break;
      case 5: tapTile<5, Vectors>(product, first, x); break;
      default: tapTile<6, Vectors>(product, first, x); break;
    }
    first += outputs;
  }
}

void tapProduct(const tomaid::TapProduct& product, int columns) {
  int x = 0;
  // With one output, only a wide tile has enough sums to hide the latency of a multiply-add.
  for (; product.outCount == 1 && x + (kWideVectors - 1) * kLanes < columns; x += kWideVectors * kLanes) {
    tapTile<1, kWideVectors>(product, 0, x);
  }
  for (; x + (kTileVectors - 1) * kLanes < columns; x += kTileVectors * kLanes) tapColumn<kTileVectors>(product, x);
  for (; x < columns; x += kLanes) tapColumn<1>(product, x);
}

double saturate(int64_t rounds) {
  constexpr int kChains = 12;
  Vec chain[kChains];
  for (int i = 0; i < kChains; i++) chain[i] = broadcast(kCounting[i]);
  volatile float opaque = 0.5f;
  const Vec half = broadcast(opaque);
  for (int64_t round = 0; round < rounds; round++) {
    TOMAID_UNROLL
    for (int i = 0; i < kChains; i++) chain[i] = multiplyAdd(chain[i], half, half);
  }
  TOMAID_UNROLL
  for (int i = 0; i < kChains; i++) opaque = sumLanes(chain[i]);
  return 2.0 * kLanes * kChains * static_cast<double>(rounds);
}

}  // namespace
