/** Input past these sizes is refused before anything is allocated for it. docs/formats.md lists them for users. */
export const limits = {
  /** Rows or columns of an image. */
  imageSide: 8192,
  bins: 8192,
  views: 200_000,
  /** Views times bins of one slice. */
  rays: 2 ** 26,
  slices: 100_000,
  /** What one compressed item (a frame, an archive member, a variable) may unpack to in memory. */
  unpackedBytes: 2 ** 31,
} as const;
