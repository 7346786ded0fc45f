#include "program.h"

#include <numeric>

#include "filter_taps.h"

namespace tomaid {
namespace {

size_t gradientSize(const Program& program, const Stage& stage) {
  if (stage.kind != StageKind::FilterGradient) return 0;
  return static_cast<size_t>(program.slots[stage.input].channels) * program.slots[stage.output].channels * stage.size * stage.size;
}

// Runs a program over rows [top, bottom) of one slice. Rows past those are computed as far as filters need them.
class Pipeline {
 public:
  Pipeline(const Kernels& kernels, const Program& program, const std::vector<FilterTaps>& filters, Floats& scratch,
           int slice, int top, int bottom)
      : kernels_(kernels), program_(program), filters_(filters), top_(top), bottom_(bottom),
        pitch_(pitchOf(program.columns)), ringPitch_(pitch_ + kRingMargin) {
    size_t floats = kRingMargin + ringPitch_;
    for (const Slot& slot : program.slots) floats += floatsOf(slot);
    float* memory = scratch.reserve(floats);
    std::fill_n(memory, floats, 0.0f);
    zeroRow_ = memory + kRingMargin;
    memory = zeroRow_ + ringPitch_;
    for (const Slot& slot : program.slots) {
      views_.push_back(firstRow(slot, slice, memory));
      origins_.push_back(views_.back().data);
      memory += floatsOf(slot);
    }
  }

  // `totals` takes the sums, followed by the filter gradients.
  void run(double* totals) {
    int reach = 0;
    for (const Stage& stage : program_.stages) reach = std::max(reach, stage.lead + stage.size / 2);
    for (int time = top_ - 2 * reach; time < bottom_; time++) {
      double* gradient = totals + program_.sumCount;
      for (size_t i = 0; i < program_.stages.size(); i++) {
        const Stage& stage = program_.stages[i];
        const int row = time + stage.lead;
        if (stage.kind == StageKind::Pointwise) {
          if (needed(row, stage.lead)) pointwise(stage, row, totals);
        } else if (row >= top_ - stage.lead - 2 * (stage.size / 2)) {
          clearTail(stage.input, row + stage.size / 2);
          if (stage.kind == StageKind::FilterGradient) {
            if (needed(row, 0)) correlate(stage, row, gradient);
          } else if (filters_[i].scatters) {
            scatter(stage, filters_[i], row + stage.size / 2);
          } else if (needed(row, stage.lead)) {
            gather(stage, filters_[i], row);
          }
        }
        gradient += gradientSize(program_, stage);
      }
    }
  }

 private:
  size_t floatsOf(const Slot& slot) const {
    if (slot.kind == SlotKind::Tensor) return 0;
    if (slot.kind == SlotKind::Temporary) return channelsAtOnce(program_.columns) * pitch_ + kRingMargin;
    if (slot.kind == SlotKind::Ring) return static_cast<size_t>(slot.depth) * slot.channels * ringPitch_;
    return slot.kind == SlotKind::ColumnIndex ? ringPitch_ : 2 * kRingMargin;
  }

  RowView firstRow(const Slot& slot, int slice, float* memory) const {
    const auto stride = [&](ptrdiff_t floats) { return slot.channels == 1 ? 0 : floats; };
    switch (slot.kind) {
      case SlotKind::Tensor:
        return {slot.slices[slice], stride(SliceShape{1, program_.rows, program_.columns}.channelStride()), 1, false, pitch_};
      case SlotKind::Ring:
        return {memory, stride(ringPitch_), 1};
      case SlotKind::Temporary:
        return {memory, pitch_, 1, true};
      case SlotKind::ColumnIndex:
        std::iota(memory, memory + pitch_, 0.0f);
        return {memory, 0, 1};
      default:
        if (slot.kind == SlotKind::Scalar) std::fill_n(memory, kMostLanes, slot.values[slice]);
        return {memory, 0, 0};
    }
  }

  bool inImage(int row) const { return row >= 0 && row < program_.rows; }
  bool needed(int row, int lead) const { return inImage(row) && row >= top_ - lead; }

  // The first channel of a ring's row. The others follow at ringPitch_.
  float* ringRow(int slot, int row) const {
    const Slot& ring = program_.slots[slot];
    return origins_[slot] + (row % ring.depth + ring.depth) % ring.depth * ring.channels * ringPitch_;
  }

  // Whole vectors run past the last column. A filter must find zeros there.
  void clearTail(int slot, int row) const {
    if (pitch_ == program_.columns) return;
    float* tail = ringRow(slot, row) + program_.columns;
    for (int c = 0; c < program_.slots[slot].channels; c++) std::fill_n(tail + c * ringPitch_, pitch_ - program_.columns, 0.0f);
  }

  void pointwise(const Stage& stage, int row, double* sums) {
    for (size_t i = 0; i < views_.size(); i++) {
      const Slot& slot = program_.slots[i];
      if (slot.kind == SlotKind::Tensor) views_[i].data = origins_[i] + row * pitch_;
      if (slot.kind == SlotKind::Ring && slot.depth > 1) views_[i].data = ringRow(static_cast<int>(i), row);
      if (slot.kind == SlotKind::RowIndex) std::fill_n(origins_[i], kMostLanes, static_cast<float>(row));
    }
    kernels_.run(stage.code.data(), static_cast<int>(stage.code.size()), views_.data(), stage.channels, program_.columns, sums);
  }

  void gather(const Stage& stage, const FilterTaps& filter, int row) {
    float* out = ringRow(stage.output, row);
    outs_.resize(program_.slots[stage.output].channels);
    for (size_t c = 0; c < outs_.size(); c++) outs_[c] = out + c * ringPitch_;
    multiplyTaps(stage, filter, row);
  }

  // An output row is complete once the input row `radius` below it has been scattered.
  void scatter(const Stage& stage, const FilterTaps& filter, int inputRow) {
    const int radius = stage.size / 2, channels = program_.slots[stage.output].channels;
    std::fill_n(ringRow(stage.output, inputRow + radius), channels * ringPitch_, 0.0f);
    if (!inImage(inputRow)) return;
    outs_.resize(static_cast<size_t>(channels) * stage.size);
    for (int k = 0; k < stage.size; k++) {
      float* out = ringRow(stage.output, inputRow - radius + k);
      for (int c = 0; c < channels; c++) outs_[c * stage.size + k] = out + c * ringPitch_;
    }
    multiplyTaps(stage, filter, inputRow);
  }

  void multiplyTaps(const Stage& stage, const FilterTaps& filter, int row) {
    const int radius = stage.size / 2;
    const float* rows[2 * kRingMargin + 1];
    for (int dy = -radius; dy <= radius; dy++) rows[dy + radius] = inImage(row + dy) ? ringRow(stage.input, row + dy) : nullptr;
    taps_.resize(filter.taps.size());
    for (size_t t = 0; t < taps_.size(); t++) {
      const auto [channel, dy, dx] = filter.taps[t];
      taps_[t] = rows[dy + radius] ? rows[dy + radius] + channel * ringPitch_ + dx : zeroRow_;
    }
    kernels_.tapProduct({taps_.data(), static_cast<int>(taps_.size()), filter.weights.data(), outs_.data(),
                         static_cast<int>(outs_.size()), filter.scatters},
                        program_.columns);
  }

  void correlate(const Stage& stage, int row, double* gradient) {
    const int radius = stage.size / 2;
    clearTail(stage.output, row);
    taps_.clear();
    for (int in = 0; in < program_.slots[stage.input].channels; in++) {
      for (int dy = -radius; dy <= radius; dy++) {
        const float* input = inImage(row + dy) ? ringRow(stage.input, row + dy) + in * ringPitch_ : nullptr;
        for (int dx = -radius; dx <= radius; dx++) taps_.push_back(input ? input + dx : zeroRow_);
      }
    }
    kernels_.tapCorrelation({taps_.data(), static_cast<int>(taps_.size()), ringRow(stage.output, row), ringPitch_,
                             program_.slots[stage.output].channels, gradient},
                            program_.columns);
  }

  const Kernels& kernels_;
  const Program& program_;
  const std::vector<FilterTaps>& filters_;
  const int top_, bottom_;
  // Neighbouring rows of a ring share the margin between them.
  const ptrdiff_t pitch_, ringPitch_;
  float* zeroRow_;
  std::vector<float*> origins_;
  std::vector<RowView> views_;
  std::vector<const float*> taps_;
  std::vector<float*> outs_;
};

// Enough tasks to keep many threads busy, in bands tall enough that the rows computed twice are few. The number of
// threads has no say, because the bands fix the order of every sum.
int bandsPerSlice(const Program& program) {
  constexpr int kWantedTasks = 48, kLeastRows = 64;
  return std::clamp(ceilDivide(kWantedTasks, std::max(program.slices, 1)), 1, std::max(program.rows / kLeastRows, 1));
}

}  // namespace

std::vector<double> evaluate(Machine& machine, const Program& program) {
  std::vector<FilterTaps> filters;
  size_t gradientCount = 0;
  for (const Stage& stage : program.stages) {
    filters.push_back(stage.kind == StageKind::Filter
                          ? FilterTaps(stage, program.slots[stage.input].channels, program.slots[stage.output].channels)
                          : FilterTaps());
    gradientCount += gradientSize(program, stage);
  }

  const int bands = bandsPerSlice(program), tasks = program.slices * bands;
  const size_t sumCount = program.sumCount;
  machine.pool.expect(int64_t{program.slices} * program.rows * program.columns);
  std::vector<std::vector<double>> partials(tasks);
  machine.pool.forEach(tasks, [&](int task, int thread) {
    const auto edge = [&](int band) { return static_cast<int>(static_cast<int64_t>(program.rows) * band / bands); };
    // The spare cache line keeps two threads' sums apart.
    partials[task].resize(sumCount + gradientCount + 8);
    Pipeline(machine.kernels, program, filters, machine.scratch[thread], task / bands, edge(task % bands), edge(task % bands + 1))
        .run(partials[task].data());
  });

  std::vector<double> totals(sumCount * program.slices + gradientCount);
  for (int task = 0; task < tasks; task++) {
    for (size_t s = 0; s < sumCount; s++) totals[s * program.slices + task / bands] += partials[task][s];
    for (size_t g = 0; g < gradientCount; g++) totals[sumCount * program.slices + g] += partials[task][sumCount + g];
  }
  return totals;
}

}  // namespace tomaid
