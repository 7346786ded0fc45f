#include "program.h"

namespace tomaid {
namespace {

constexpr int kMostChannels = 4096, kMostLead = 4096, kMostSums = 4096;

bool within(int value, int low, int high) { return value >= low && value <= high; }

const Slot& slotAt(const Program& program, int index) {
  require(within(index, 0, static_cast<int>(program.slots.size()) - 1), "A stage names a slot that does not exist.");
  return program.slots[index];
}

void checkPointwise(const Program& program, const Stage& stage) {
  require(within(stage.channels, 1, kMostChannels), "A stage's channel count is out of range.");
  const auto operand = [&](int index) -> const Slot& {
    const Slot& slot = slotAt(program, index);
    require(slot.channels == 1 || slot.channels == stage.channels, "A slot has the wrong number of channels.");
    return slot;
  };
  for (const Instruction& instruction : stage.code) {
    require(instruction.op >= Op::Add && instruction.op < Op::Count, "There is no such instruction.");
    for (const int index : {instruction.a, instruction.b, instruction.c}) operand(index);
    if (instruction.op == Op::Dot) {
      require(within(instruction.out, 0, program.sumCount - 1), "There is no such sum.");
    } else {
      const SlotKind kind = operand(instruction.out).kind;
      require(kind == SlotKind::Ring || kind == SlotKind::Temporary || (kind == SlotKind::Tensor && stage.lead == 0), "This slot cannot be written.");
    }
  }
}

void checkFilter(const Program& program, const Stage& stage) {
  const Slot &input = slotAt(program, stage.input), &output = slotAt(program, stage.output);
  require(input.kind == SlotKind::Ring && output.kind == SlotKind::Ring, "Filters work on rings.");
  require(within(stage.size, 1, 2 * kRingMargin + 1) && stage.size % 2 == 1, "A filter's size must be odd, and at most 33.");
  const size_t weights = static_cast<size_t>(output.channels) * input.channels * stage.size * stage.size;
  require(stage.kind != StageKind::Filter || stage.weights.size() == weights, "A bank has the wrong number of weights.");
}

}  // namespace

void check(const Program& program) {
  require(within(program.sumCount, 0, kMostSums), "The number of sums is out of range.");
  const size_t slices = program.slices;
  for (const Slot& slot : program.slots) {
    require(within(slot.channels, 1, kMostChannels) && within(slot.depth, 1, kMostLead), "A slot's size is out of range.");
    require(slot.kind != SlotKind::Tensor || slot.slices.size() == slices, "A tensor has the wrong number of slices.");
    require(slot.kind != SlotKind::Scalar || slot.values.size() == slices, "A scalar needs one value for each slice.");
  }
  for (const Stage& stage : program.stages) {
    require(within(stage.lead, 0, kMostLead), "A stage's lead is out of range.");
    stage.kind == StageKind::Pointwise ? checkPointwise(program, stage) : checkFilter(program, stage);
  }
}

}  // namespace tomaid
