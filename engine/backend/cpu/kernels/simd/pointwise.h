// The interpreter of pointwise formulas. Each instruction runs over one row, which stays in the first-level cache.
#pragma once

#include "../kernels.h"
#include "exponential.h"
#include "vec.h"

namespace {

struct Stream {
  const float* data;
  ptrdiff_t step;
  // Fetching the next row now hides its wait behind the filters that run in between.
  ptrdiff_t ahead = 0;

  Vec next() {
    prefetch(data + ahead);
    const Vec value = load(data);
    data += step;
    return value;
  }
};

// A row is summed in float lanes, and rows are added up in double.
inline double dotStreams(Stream a, Stream b, int columns) {
  Vec even = broadcast(0), odd = even;
  int x = 0;
  for (; x + 2 * kLanes <= columns; x += 2 * kLanes) {
    even = multiplyAdd(a.next(), b.next(), even);
    odd = multiplyAdd(a.next(), b.next(), odd);
  }
  for (; x < columns; x += kLanes) {
    const Vec inside = subtract(broadcast(static_cast<float>(columns - x)), load(kCounting));
    even = ifPositive(inside, multiplyAdd(a.next(), b.next(), even), even);
  }
  return sumLanes(add(even, odd));
}

// A slot's rows for the channels in hand.
struct Rows {
  float* data;
  ptrdiff_t channelStride, step, pitch;

  Stream operator[](int channel) const { return {data + channel * channelStride, step, pitch}; }
};

struct Operands {
  Rows a, b, c;
  int channels, columns;

  template <typename Formula>
  void fill(Rows target, Formula formula) const {
    for (int channel = 0; channel < channels; channel++) {
      Stream x = a[channel], y = b[channel], z = c[channel];
      float* out = target.data + channel * target.channelStride;
      const float* end = out + columns;
      for (; out + 3 * kLanes < end; out += 4 * kLanes) {
        TOMAID_UNROLL
        for (int i = 0; i < 4; i++) store(out + i * kLanes, formula(x.next(), y.next(), z.next()));
      }
      for (; out < end; out += kLanes) store(out, formula(x.next(), y.next(), z.next()));
    }
  }
};

void run(const tomaid::Instruction* code, int count, const tomaid::RowView* slots, int channels, int columns,
         double* sums) {
  using tomaid::Op;
  const int atOnce = tomaid::channelsAtOnce(columns);
  for (int first = 0; first < channels; first += atOnce) {
    const auto rows = [&](int index) {
      const tomaid::RowView& slot = slots[index];
      return Rows{slot.data + (slot.isTemporary ? 0 : first * slot.channelStride), slot.channelStride, slot.step * kLanes, slot.pitch};
    };
    for (const tomaid::Instruction* at = code; at < code + count; at++) {
      const Operands in{rows(at->a), rows(at->b), rows(at->c), channels - first < atOnce ? channels - first : atOnce, columns};
      const auto fill = [&](auto formula) { in.fill(rows(at->out), formula); };
      switch (at->op) {
        case Op::Add: fill([](Vec a, Vec b, Vec) { return add(a, b); }); break;
        case Op::Subtract: fill([](Vec a, Vec b, Vec) { return subtract(a, b); }); break;
        case Op::Multiply: fill([](Vec a, Vec b, Vec) { return multiply(a, b); }); break;
        case Op::Divide: fill([](Vec a, Vec b, Vec) { return divide(a, b); }); break;
        case Op::Min: fill([](Vec a, Vec b, Vec) { return minimum(a, b); }); break;
        case Op::Max: fill([](Vec a, Vec b, Vec) { return maximum(a, b); }); break;
        case Op::Clamp: fill([](Vec a, Vec b, Vec c) { return minimum(maximum(a, b), c); }); break;
        case Op::Sqrt: fill([](Vec a, Vec, Vec) { return squareRoot(a); }); break;
        case Op::Exp: fill([](Vec a, Vec, Vec) { return exponential(a); }); break;
        case Op::Log: fill([](Vec a, Vec, Vec) { return logarithm(a); }); break;
        case Op::Select: fill([](Vec a, Vec b, Vec c) { return ifPositive(a, b, c); }); break;
        case Op::MultiplyAdd: fill([](Vec a, Vec b, Vec c) { return multiplyAdd(a, b, c); }); break;
        case Op::Copy: fill([](Vec a, Vec, Vec) { return a; }); break;
        case Op::Dot:
          for (int c = 0; c < in.channels; c++) sums[at->out] += dotStreams(in.a[c], in.b[c], columns);
          break;
        case Op::Count: break;
      }
    }
  }
}

}  // namespace
