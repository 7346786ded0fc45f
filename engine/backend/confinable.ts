/** `Backend.only`, for a backend to inherit. Its operations then look at `confinedTo`. */
export abstract class Confinable {
  /** Absent where all slices are computed. */
  protected confinedTo?: readonly number[];

  only<T>(slices: readonly number[], work: () => T): T {
    const outer = this.confinedTo;
    this.confinedTo = slices;
    try {
      return work();
    } finally {
      this.confinedTo = outer;
    }
  }
}
