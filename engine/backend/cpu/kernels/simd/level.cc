// binding.gyp compiles this file once for each SIMD level.
#include "correlation.h"
#include "lanes.h"
#include "phases.h"
#include "pointwise.h"
#include "rays.h"
#include "taps.h"

#if defined(TOMAID_AVX512)
#define TABLE kAvx512Kernels
#define NAME "avx512"
#elif defined(TOMAID_AVX2)
#define TABLE kAvx2Kernels
#define NAME "avx2"
#else
#define TABLE kBaselineKernels
#define NAME "baseline"
#endif

const tomaid::Kernels tomaid::TABLE = {
    NAME, kLanes, run, tapProduct, tapCorrelation, interleave, deinterleave, projectBand, backprojectBand,
    kStripWidth, projectStrip, backprojectStrip, smear, saturate,
};
