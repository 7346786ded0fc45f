// The interpreter of pointwise formulas. Each instruction runs over one row, which stays in the first-level cache.
#pragma once

#include "../kernels.h"
#include "vec.h"

namespace {

struct Stream {
  const float* data;
  ptrdiff_t step;

  Vec next() {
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

double dot(const float* a, const float* b, int columns) { return dotStreams({a, kLanes}, {b, kLanes}, columns); }

template <typename Formula>
inline void fillRow(float* out, int columns, Formula formula) {
  const float* end = out + columns;
  for (; out + 3 * kLanes < end; out += 4 * kLanes) {
    TOMAID_UNROLL
    for (int i = 0; i < 4; i++) store(out + i * kLanes, formula());
  }
  for (; out < end; out += kLanes) store(out, formula());
}

void run(const tomaid::Instruction* code, int count, const tomaid::RowView* slots, int channels, int columns,
         double* sums) {
  using tomaid::Op;
  for (int channel = 0; channel < channels; channel++) {
    const auto row = [&](int slot) { return slots[slot].data + channel * slots[slot].channelStride; };
    const auto stream = [&](int slot) { return Stream{row(slot), slots[slot].step * kLanes}; };
    for (const tomaid::Instruction* at = code; at < code + count; at++) {
      Stream a = stream(at->a), b = stream(at->b), c = stream(at->c);
      const auto fill = [&](auto formula) { fillRow(row(at->out), columns, formula); };
      switch (at->op) {
        case Op::Add: fill([&] { return add(a.next(), b.next()); }); break;
        case Op::Subtract: fill([&] { return subtract(a.next(), b.next()); }); break;
        case Op::Multiply: fill([&] { return multiply(a.next(), b.next()); }); break;
        case Op::Divide: fill([&] { return divide(a.next(), b.next()); }); break;
        case Op::Min: fill([&] { return minimum(a.next(), b.next()); }); break;
        case Op::Max: fill([&] { return maximum(a.next(), b.next()); }); break;
        case Op::Clamp: fill([&] { return minimum(maximum(a.next(), b.next()), c.next()); }); break;
        case Op::Sqrt: fill([&] { return squareRoot(a.next()); }); break;
        case Op::Select: fill([&] { return ifPositive(a.next(), b.next(), c.next()); }); break;
        case Op::MultiplyAdd: fill([&] { return multiplyAdd(a.next(), b.next(), c.next()); }); break;
        case Op::Copy: fill([&] { return a.next(); }); break;
        case Op::Dot: sums[at->out] += dotStreams(a, b, columns); break;
        case Op::Count: break;
      }
    }
  }
}

}  // namespace
