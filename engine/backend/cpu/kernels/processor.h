// What this processor can do, and the one mode of it that we change.
#pragma once

#include <vector>

#include "kernels.h"

#if defined(__x86_64__) || defined(_M_X64)
#define TOMAID_X64
#include <immintrin.h>
#ifdef _MSC_VER
#include <intrin.h>
#endif
#endif

namespace tomaid {

// The widest first.
inline std::vector<const Kernels*> supportedKernels() {
  std::vector<const Kernels*> levels;
#if defined(TOMAID_X64) && defined(_MSC_VER)
  int basic[4], extended[4];
  __cpuid(basic, 1);
  __cpuidex(extended, 7, 0);
  const bool fma = basic[2] & (1 << 12), systemSavesRegisters = basic[2] & (1 << 27);
  const unsigned long long saved = systemSavesRegisters ? _xgetbv(0) : 0;
  // /arch:AVX512 may use the F, DQ, CD, BW and VL subsets.
  constexpr unsigned kAvx512Subsets = 1u << 16 | 1u << 17 | 1u << 28 | 1u << 30 | 1u << 31;
  if ((saved & 0xe6) == 0xe6 && (extended[1] & kAvx512Subsets) == kAvx512Subsets) levels.push_back(&kAvx512Kernels);
  if ((saved & 0x06) == 0x06 && fma && (extended[1] & (1 << 5))) levels.push_back(&kAvx2Kernels);
#elif defined(TOMAID_X64)
  if (__builtin_cpu_supports("avx512f")) levels.push_back(&kAvx512Kernels);
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) levels.push_back(&kAvx2Kernels);
#endif
  levels.push_back(&kBaselineKernels);
  return levels;
}

// Decaying iterates reach subnormal numbers, which x86 handles many times slower. While this lives, they are zero.
class FlushSubnormals {
#ifdef TOMAID_X64
 public:
  FlushSubnormals() : saved_(_mm_getcsr()) { _mm_setcsr(saved_ | 0x8040); }
  ~FlushSubnormals() { _mm_setcsr(saved_); }

 private:
  unsigned saved_;
#endif
};

}  // namespace tomaid
