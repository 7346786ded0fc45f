/** Seeded random numbers (the sfc32 generator), the same on every platform. */
export class Random {
  private readonly state: Uint32Array;

  /** Different `stream`s of one seed are independent, so a slice's noise does not depend on the slices before it. */
  constructor(seed: number, stream = 0) {
    this.state = Uint32Array.of(0x9e3779b9, seed, stream, 1);
    for (let i = 0; i < 20; i++) this.uniform();
  }

  /** Uniform in [low, high). */
  uniform(low = 0, high = 1): number {
    const s = this.state;
    const word = (s[0] + s[1] + s[3]++) >>> 0;
    s[0] = s[1] ^ (s[1] >>> 9);
    s[1] = s[2] + (s[2] << 3);
    s[2] = ((s[2] << 21) | (s[2] >>> 11)) + word;
    return low + (high - low) * (word / 2 ** 32);
  }

  /** Uniform in 0 … count − 1. */
  integer(count: number): number {
    return Math.floor(this.uniform(0, count));
  }

  /** Standard normal, by the Box–Muller transform. */
  normal(): number {
    return Math.sqrt(-2 * Math.log(1 - this.uniform())) * Math.cos(this.uniform(0, 2 * Math.PI));
  }

  /** Poisson. Large means use the normal approximation with Cornish and Fisher's correction for skew. */
  poisson(mean: number): number {
    if (mean > 100) {
      const z = this.normal();
      return Math.max(Math.round(mean + Math.sqrt(mean) * z + (z * z - 1) / 6), 0);
    }
    const threshold = Math.exp(-mean);
    let count = 0;
    for (let product = this.uniform(); product > threshold; product *= this.uniform()) count++;
    return count;
  }

  shuffled<T>(items: readonly T[]): T[] {
    const result = [...items];
    for (let last = result.length - 1; last > 0; last--) {
      const other = this.integer(last + 1);
      [result[last], result[other]] = [result[other], result[last]];
    }
    return result;
  }
}
