// A compiled Evaluation: stages that pass rows to each other through small rings, so that nothing between the input
// and the output leaves the cache. compile.ts builds it and explains slots and leads.
#pragma once

#include "machine.h"

namespace tomaid {

// In the order of `slotKinds` and `stageKinds` in addon.ts.
enum class SlotKind { Tensor, Scalar, Ring, RowIndex, ColumnIndex, Temporary, Count };
enum class StageKind { Pointwise, Filter, FilterGradient, Count };

struct Slot {
  SlotKind kind;
  int channels = 1;
  // The rows that a ring holds.
  int depth = 1;
  Slices slices;
  // A scalar's value in each slice.
  std::vector<float> values;
};

struct Stage {
  StageKind kind;
  int lead = 0;
  // Pointwise.
  int channels = 1;
  std::vector<Instruction> code;
  // Filter and FilterGradient: two rings, and the filters' size.
  int input = 0, output = 0, size = 1;
  // Filter: [outputs][inputs][size][size].
  std::vector<float> weights;
};

struct Program {
  int slices, rows, columns;
  std::vector<Slot> slots;
  std::vector<Stage> stages;
  int sumCount;
};

// Rings have this many zeros on each side of a row, which is the most that a filter may reach.
constexpr int kRingMargin = kRowAlignment;

// Throws unless every access of the program stays inside its slots.
void check(const Program& program);

// Returns the sums as [sum][slice], followed by each filter gradient.
std::vector<double> evaluate(Machine& machine, const Program& program);

}  // namespace tomaid
