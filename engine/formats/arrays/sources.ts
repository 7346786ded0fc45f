/** What readers hand to jobs, and what jobs hand to writers. Pixels are read on demand, so a volume need not fit in memory. */
import type { Geometry } from '../../core/geometry.js';
import type { Stack } from '../../core/stack.js';

/** Slices of one size, in order of rising z. */
export interface SliceSource {
  readonly slices: number;
  readonly rows: number;
  readonly columns: number;
  /** Rejects with an InputError that names the file where it is damaged or holds NaN or infinity. */
  read(start: number, count: number): Promise<Stack>;
}

/** Hounsfield units, the grey levels of a picture scaled to [0, 1], or whatever the file holds. */
export type Units = 'hu' | 'grey' | 'arbitrary';

/** Where slices lie in DICOM's patient coordinates, in millimetres. */
export interface Placement {
  /** Between rows, and between columns. */
  readonly pixelSpacing: readonly [number, number];
  /** The direction of a row, then of a column. */
  readonly orientation: readonly [number, number, number, number, number, number];
  /** The centre of each slice's first pixel. */
  readonly positions: readonly (readonly [number, number, number])[];
  readonly thickness?: number;
}

/** The Hounsfield units that the values 0 and 1 stand for in one slice. */
export interface HounsfieldEnds {
  readonly atZero: number;
  readonly atOne: number;
}

/** What a derived DICOM series inherits. It never enters a scan file, a run's trace or a regularizer. */
export interface PatientStudy {
  readonly patientName?: string;
  readonly patientId?: string;
  readonly patientPosition?: string;
  readonly studyUid?: string;
  readonly studyDate?: string;
  readonly frameOfReferenceUid?: string;
}

/** A DICOM series, a `.npy` stack or a picture. Values are rescaled and not clamped. */
export interface ImageSeries extends SliceSource {
  /** The same whenever the same files are found, so that options can name the series. */
  readonly id: string;
  readonly format: string;
  /** Series of one patient must not be split between training and validation. A file without a patient is its own. */
  readonly patient: string;
  readonly description: string;
  readonly dose?: 'full' | 'quarter';
  readonly units: Units;
  /** The file of each slice. */
  readonly files: readonly string[];
  /** What a TIFF's integers were divided by, to give grey levels. */
  readonly dividedBy?: number;
  /** How a volume's stored axes were turned to give the usual view, such as "rows reversed". */
  readonly turned?: string;
  readonly placement?: Placement;
  readonly study?: PatientStudy;
}

/** A file that was found and not used. */
export interface SetAside {
  readonly path: string;
  readonly reason: string;
  /** Whether it should have been usable, as a truncated image should. Users are warned of these one by one. */
  readonly damaged: boolean;
}

/** How images are brought to the range that a regularizer works in: each slice to [0, 1], a fixed HU range, or not at all. */
export type Scaling = 'minmax' | 'hu' | 'none';

/** What one step of the preparation did to a scan. */
export interface PreparationStep {
  readonly name: string;
  readonly title: string;
  /** The scan option that controls it. It takes `auto`, `on` or `off`, but for `centre`, which takes `auto` or a bin. */
  readonly option: string;
  /** The option's value in force. */
  readonly mode: string;
  /** Whether it changed any of the slices that were sampled, which include the middle one of those chosen. */
  readonly acted: boolean;
  /** What it did, in plain words. */
  readonly summary: string;
}

/** Measurements to reconstruct. */
export interface Scan {
  readonly format: string;
  /** Absent for denoising, where the measurements are noisy images. */
  readonly geometry?: Geometry;
  /** Line integrals `[slices, views, bins]`, or noisy images. */
  readonly measurements: SliceSource;
  readonly truth?: SliceSource;
  /** How a simulated scan was made. `noise` is the Gaussian σ; `photons` is the open-beam count of Poisson noise. */
  readonly simulation?: {
    readonly noise: number;
    readonly photons?: number;
    readonly opticalDepth?: number;
    readonly seed: number;
    readonly scale: Scaling;
  };
  /** Whether the line integrals are logarithms of counts, so that a ray's variance grows as their exponential. */
  readonly countsPhotons?: boolean;
  /**
   * The diameter of a circle about the axis that holds the object, in the geometry's unit of length. Where the image is
   * narrower, solvers work on a grid of this width and crop their result.
   */
  readonly objectWidth?: number;
  /** The attenuation of water per unit length, where a scanner gives it. Results are then written in HU. */
  readonly water?: number;
  /** For a scan that was simulated from CT images: how each slice was scaled. */
  readonly hounsfield?: (slice: number) => Promise<HounsfieldEnds>;
  readonly placement?: Placement;
  readonly study?: PatientStudy;
  /** The bin onto which the axis projects, as `--centre` counts: without the bins that extend a truncated scan. */
  readonly centre?: number;
  /** Absent for a scan that did not pass through the preparation stage. */
  readonly preparation?: readonly PreparationStep[];
  /** What was decided while reading, for users: the centre found, dead bins mended. */
  readonly notes: readonly string[];
  /** Reasons to doubt the picture, each with what to do about it. */
  readonly warnings?: readonly string[];
}

export interface VolumeDescription {
  readonly slices: number;
  readonly rows: number;
  readonly columns: number;
  readonly units: Units;
  readonly description: string;
  /** For a volume without a placement. Its unit is not known, so it is never written as millimetres. */
  readonly pixelSize?: number;
  readonly placement?: Placement;
  readonly study?: PatientStudy;
}

/** Takes a volume a few slices at a time. Nothing appears under the output's name until `finish`. */
export interface VolumeWriter {
  append(slices: Stack): Promise<void>;
  finish(): Promise<void>;
  /** Removes what was written so far. */
  abandon(): Promise<void>;
}

/** For reading that takes a while. */
export interface ReadContext {
  readonly signal?: AbortSignal;
  progress?(task: string, done: number, total: number): void;
  /** For what comes to light only when a slice is read, after the scan's own notes and warnings were given. */
  note?(message: string): void;
  warn?(message: string): void;
}
