#pragma once

#include "program.h"

namespace tomaid {

// A filter bank rearranged for TapProduct, in whichever of two ways gives it more outputs for each load:
// gathering `size` input rows into one row of every output channel, or, where there are fewer outputs than inputs,
// scattering one input row into `size` rows of every output channel. Taps whose weights are all zero are left out.
struct FilterTaps {
  struct Tap {
    int channel, dy, dx;
  };

  FilterTaps() = default;

  FilterTaps(const Stage& stage, int inputs, int outputs) : scatters(outputs < inputs) {
    const int size = stage.size, radius = size / 2;
    const auto weight = [&](int out, int in, int dy, int dx) {
      return stage.weights[((static_cast<size_t>(out) * inputs + in) * size + dy + radius) * size + dx + radius];
    };
    const int gatherReach = scatters ? 0 : radius, scatterReach = radius - gatherReach;
    std::vector<float> column;
    for (int in = 0; in < inputs; in++) {
      for (int dy = -gatherReach; dy <= gatherReach; dy++) {
        for (int dx = -radius; dx <= radius; dx++) {
          column.clear();
          for (int out = 0; out < outputs; out++) {
            for (int down = -scatterReach; down <= scatterReach; down++) column.push_back(weight(out, in, dy - down, dx));
          }
          if (std::all_of(column.begin(), column.end(), [](float w) { return w == 0; })) continue;
          taps.push_back({in, dy, dx});
          weights.insert(weights.end(), column.begin(), column.end());
        }
      }
    }
  }

  bool scatters = false;
  std::vector<Tap> taps;
  // [tap][output channel], or [tap][output channel][row] when scattering.
  std::vector<float> weights;
};

}  // namespace tomaid
