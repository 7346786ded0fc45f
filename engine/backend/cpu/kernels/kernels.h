// The innermost loops, compiled once for each SIMD level. Everything else in the addon is plain C++ that calls them
// through this table, so no wide instruction can run on a processor that lacks it.
#pragma once

#include <cstddef>
#include <cstdint>

namespace tomaid {

// Rows are stored with their length rounded up to this many floats, so that no loop needs a scalar tail.
constexpr int kRowAlignment = 16;
static constexpr int pitchOf(int columns) { return (columns + kRowAlignment - 1) / kRowAlignment * kRowAlignment; }

// In the order of `opcodes` in addon.ts.
enum class Op : int32_t { Add, Subtract, Multiply, Divide, Min, Max, Clamp, Sqrt, Select, MultiplyAdd, Copy, Dot, Exp, Log, Count };

// Operands are slot numbers. Dot adds the sum of a·b to sum number `out`.
struct Instruction {
  Op op;
  int32_t out, a, b, c;
};

// Each instruction runs over several channels of a short row, since choosing it costs as much as 30 vectors of work.
static constexpr int channelsAtOnce(int columns) { return columns <= 512 ? 1024 / pitchOf(columns) : 1; }

// One row of every channel of a slot. A scalar has step 0, and holds one vector. A temporary holds only the channels
// that are being worked on.
struct RowView {
  float* data;
  ptrdiff_t channelStride;
  ptrdiff_t step;
  bool isTemporary = false;
  // From a row to the next, for a slot that lies in main memory.
  ptrdiff_t pitch = 0;
};

// out[o][x] (+)= Σ_t weights[t·outCount + o] · taps[t][x]: the heart of convolutions and of matrix products.
struct TapProduct {
  const float* const* taps;
  int tapCount;
  const float* weights;
  float* const* outs;
  int outCount;
  bool accumulate;
};

// sums[o·tapCount + t] += Σ_x out[o·outStride + x] · taps[t][x], over whole vectors: the gradient of a TapProduct's weights.
struct TapCorrelation {
  const float* const* taps;
  int tapCount;
  const float* out;
  ptrdiff_t outStride;
  int outCount;
  double* sums;
};

// The projector works on bands of kBand image lines, stored as [column][line][lane] with a slice in each lane.
// kBandMargin columns of zeros on either side let a ray that clips the image run without a bounds check.
constexpr int kBand = 16;
constexpr int kBandMargin = kBand + 4;

// Positions are fixed-point numbers of columns. That is exact in an image of any size, and it leaves the floating-point
// units to the pixels.
constexpr int kFractionBits = 40;
constexpr int64_t kOneColumn = int64_t{1} << kFractionBits;

struct Ray {
  int64_t start, step;
  // `step` as a float.
  float slope;
  float length;
  int32_t index;
};

// Rays of nearly one slope, ordered across the image.
struct Bundle {
  const Ray* begin;
  const Ray* end;
};

struct Band {
  float* pixels;
  int firstLine, columns;
  const Bundle* bundles;
  int bundleCount;
  // Scratch, one for each bundle.
  const Ray** cursors;
  // [ray][lane]
  float* sinogram;
};

// simd/phases.h explains these. A phase is ψ and a limit is t, both in [0, 1].
struct PhasedLine {
  float phase;
  int32_t offset;
};

struct PhasedRay {
  float limit;
  int32_t column, bin;
};

constexpr float kPastAllPhases = 2;

// Neighbouring rays of a parallel view, through a band of one slice's lines.
struct Strip {
  float* pixels;
  // The strip's first column, which each line's offset is counted from.
  int left;
  // In order of phase. A negative phase stands before the first, and kPastAllPhases after the last.
  const PhasedLine* lines;
  int lineCount;
  // In order of limit.
  const PhasedRay* rays;
  int rayCount;
  float* view;
  float length;
};

// Bin = n/d, with n and d affine as {·row, ·column, constant}.
struct ViewMap {
  float numerator[3], denominator[3];
};

struct Kernels {
  const char* name;
  int lanes;
  void (*run)(const Instruction* code, int count, const RowView* slots, int channels, int columns, double* sums);
  void (*tapProduct)(const TapProduct& product, int columns);
  void (*tapCorrelation)(const TapCorrelation& correlation, int columns);
  // packed[x·step + lane] = rows[lane][x] for x < count. Rows are read to the end of their last vector.
  void (*interleave)(const float* const* rows, int count, float* packed, ptrdiff_t step);
  // The reverse. Rows are written to the end of their last vector.
  void (*deinterleave)(const float* packed, ptrdiff_t step, int count, float* const* rows, bool accumulate);
  void (*projectBand)(const Band& band);
  void (*backprojectBand)(const Band& band);
  // The pixels of each line that a Strip covers. Both kernels add to what is there.
  int stripWidth;
  void (*projectStrip)(const Strip& strip);
  void (*backprojectStrip)(const Strip& strip);
  // `lanes` pixels of one row from a sinogram [view][bins + 3][lane], whose first and last two bins are zero.
  void (*smear)(const float* sinogram, const ViewMap* views, int viewCount, int bins, int row, int column, float* out);
  // Runs multiply-adds that wait for nothing, and returns how many floating-point operations that was.
  double (*saturate)(int64_t rounds);
};

extern const Kernels kBaselineKernels, kAvx2Kernels, kAvx512Kernels;

}  // namespace tomaid
