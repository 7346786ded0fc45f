// One vector of floats at the level being compiled: AVX-512, AVX2, or the baseline (SSE2 or NEON).
#pragma once

#include <cstdint>

#if defined(__aarch64__) || defined(_M_ARM64)
#include <arm_neon.h>
#define TOMAID_NEON
#else
#include <immintrin.h>
#endif

#ifdef _MSC_VER
#define TOMAID_UNROLL
#else
#define TOMAID_UNROLL _Pragma("GCC unroll 16")
#endif

// Unnamed, so that the linker cannot merge one level's functions with another's.
namespace {

#if defined(TOMAID_AVX512)

using Vec = __m512;
constexpr int kLanes = 16, kRegisters = 32;
#define X86(name) _mm512_##name

inline Vec multiplyAdd(Vec a, Vec b, Vec c) { return _mm512_fmadd_ps(a, b, c); }
inline Vec subtractProduct(Vec a, Vec b, Vec c) { return _mm512_fnmadd_ps(a, b, c); }
inline Vec ifPositive(Vec test, Vec a, Vec b) {
  return _mm512_mask_blend_ps(_mm512_cmp_ps_mask(test, _mm512_setzero_ps(), _CMP_GT_OQ), b, a);
}
inline void zip(Vec a, Vec b, Vec& low, Vec& high) {
  const __m512i order = _mm512_setr_epi32(0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
  low = _mm512_permutex2var_ps(a, order, b);
  high = _mm512_permutex2var_ps(a, _mm512_add_epi32(order, _mm512_set1_epi32(8)), b);
}
inline void storeTruncated(int32_t* to, Vec v) { _mm512_storeu_si512(to, _mm512_cvttps_epi32(v)); }
inline float sumLanes(Vec v) { return _mm512_reduce_add_ps(v); }
// A float's bits, read as an integer, and the reverse.
inline Vec bitsOf(Vec v) { return _mm512_cvtepi32_ps(_mm512_castps_si512(v)); }
inline Vec withBits(Vec v) { return _mm512_castsi512_ps(_mm512_cvttps_epi32(v)); }

#elif defined(TOMAID_NEON)

using Vec = float32x4_t;
constexpr int kLanes = 4, kRegisters = 32;

inline Vec load(const float* from) { return vld1q_f32(from); }
inline void store(float* to, Vec v) { vst1q_f32(to, v); }
inline Vec broadcast(float value) { return vdupq_n_f32(value); }
inline Vec add(Vec a, Vec b) { return vaddq_f32(a, b); }
inline Vec subtract(Vec a, Vec b) { return vsubq_f32(a, b); }
inline Vec multiply(Vec a, Vec b) { return vmulq_f32(a, b); }
inline Vec divide(Vec a, Vec b) { return vdivq_f32(a, b); }
inline Vec minimum(Vec a, Vec b) { return vminq_f32(a, b); }
inline Vec maximum(Vec a, Vec b) { return vmaxq_f32(a, b); }
inline Vec squareRoot(Vec v) { return vsqrtq_f32(v); }
inline Vec truncate(Vec v) { return vrndq_f32(v); }
inline Vec multiplyAdd(Vec a, Vec b, Vec c) { return vfmaq_f32(c, a, b); }
inline Vec subtractProduct(Vec a, Vec b, Vec c) { return vfmsq_f32(c, a, b); }
inline Vec ifPositive(Vec test, Vec a, Vec b) { return vbslq_f32(vcgtzq_f32(test), a, b); }
inline void zip(Vec a, Vec b, Vec& low, Vec& high) {
  low = vzip1q_f32(a, b);
  high = vzip2q_f32(a, b);
}
inline void storeTruncated(int32_t* to, Vec v) { vst1q_s32(to, vcvtq_s32_f32(v)); }
inline float sumLanes(Vec v) { return vaddvq_f32(v); }
inline Vec bitsOf(Vec v) { return vcvtq_f32_s32(vreinterpretq_s32_f32(v)); }
inline Vec withBits(Vec v) { return vreinterpretq_f32_s32(vcvtq_s32_f32(v)); }

#else

inline float sumFour(__m128 v) {
  const __m128 pairs = _mm_add_ps(v, _mm_movehl_ps(v, v));
  return _mm_cvtss_f32(_mm_add_ss(pairs, _mm_shuffle_ps(pairs, pairs, 1)));
}

#if defined(TOMAID_AVX2)

using Vec = __m256;
constexpr int kLanes = 8, kRegisters = 16;
#define X86(name) _mm256_##name

inline Vec multiplyAdd(Vec a, Vec b, Vec c) { return _mm256_fmadd_ps(a, b, c); }
inline Vec subtractProduct(Vec a, Vec b, Vec c) { return _mm256_fnmadd_ps(a, b, c); }
inline Vec ifPositive(Vec test, Vec a, Vec b) {
  return _mm256_blendv_ps(b, a, _mm256_cmp_ps(test, _mm256_setzero_ps(), _CMP_GT_OQ));
}
inline void zip(Vec a, Vec b, Vec& low, Vec& high) {
  const Vec first = _mm256_unpacklo_ps(a, b), second = _mm256_unpackhi_ps(a, b);
  low = _mm256_permute2f128_ps(first, second, 0x20);
  high = _mm256_permute2f128_ps(first, second, 0x31);
}
inline void storeTruncated(int32_t* to, Vec v) {
  _mm256_storeu_si256(reinterpret_cast<__m256i*>(to), _mm256_cvttps_epi32(v));
}
inline float sumLanes(Vec v) { return sumFour(_mm_add_ps(_mm256_castps256_ps128(v), _mm256_extractf128_ps(v, 1))); }
inline Vec bitsOf(Vec v) { return _mm256_cvtepi32_ps(_mm256_castps_si256(v)); }
inline Vec withBits(Vec v) { return _mm256_castsi256_ps(_mm256_cvttps_epi32(v)); }

#else

using Vec = __m128;
constexpr int kLanes = 4, kRegisters = 16;
#define X86(name) _mm_##name

inline Vec multiplyAdd(Vec a, Vec b, Vec c) { return _mm_add_ps(_mm_mul_ps(a, b), c); }
inline Vec subtractProduct(Vec a, Vec b, Vec c) { return _mm_sub_ps(c, _mm_mul_ps(a, b)); }
inline Vec ifPositive(Vec test, Vec a, Vec b) {
  const Vec mask = _mm_cmpgt_ps(test, _mm_setzero_ps());
  return _mm_or_ps(_mm_and_ps(mask, a), _mm_andnot_ps(mask, b));
}
inline void zip(Vec a, Vec b, Vec& low, Vec& high) {
  low = _mm_unpacklo_ps(a, b);
  high = _mm_unpackhi_ps(a, b);
}
inline void storeTruncated(int32_t* to, Vec v) { _mm_storeu_si128(reinterpret_cast<__m128i*>(to), _mm_cvttps_epi32(v)); }
inline float sumLanes(Vec v) { return sumFour(v); }
inline Vec bitsOf(Vec v) { return _mm_cvtepi32_ps(_mm_castps_si128(v)); }
inline Vec withBits(Vec v) { return _mm_castsi128_ps(_mm_cvttps_epi32(v)); }

#endif
#endif

#ifdef X86
inline Vec load(const float* from) { return X86(loadu_ps)(from); }
inline void store(float* to, Vec v) { X86(storeu_ps)(to, v); }
inline Vec broadcast(float value) { return X86(set1_ps)(value); }
inline Vec add(Vec a, Vec b) { return X86(add_ps)(a, b); }
inline Vec subtract(Vec a, Vec b) { return X86(sub_ps)(a, b); }
inline Vec multiply(Vec a, Vec b) { return X86(mul_ps)(a, b); }
inline Vec divide(Vec a, Vec b) { return X86(div_ps)(a, b); }
// These instructions return their second operand when either is NaN: a NaN in `a` must spread, to be noticed.
inline Vec minimum(Vec a, Vec b) { return X86(min_ps)(b, a); }
inline Vec maximum(Vec a, Vec b) { return X86(max_ps)(b, a); }
inline Vec squareRoot(Vec v) { return X86(sqrt_ps)(v); }
inline Vec truncate(Vec v) { return X86(cvtepi32_ps)(X86(cvttps_epi32)(v)); }
inline void prefetch(const void* address) { _mm_prefetch(static_cast<const char*>(address), _MM_HINT_T0); }
#elif defined(_MSC_VER)
inline void prefetch(const void*) {}
#else
inline void prefetch(const void* address) { __builtin_prefetch(address); }
#endif

// For a value with several uses. GCC would otherwise load it again for each.
inline Vec loadOnce(const float* from) {
  Vec value = load(from);
#if defined(X86) && defined(__GNUC__)
  __asm__("" : "+v"(value));
#endif
  return value;
}

constexpr float kCounting[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};

}  // namespace
