import type { Picture } from '../../main/protocol.js';
import { between, type GreyWindow, percentileWindow, type Place, type Plane } from './picture.js';
import { type PresetName, presets } from './presets.js';

export type Tool = 'window' | 'pan' | 'zoom' | 'line' | 'region';

/** Panes of one kind share a window. All share a camera, but for sinograms, which have their own. */
export const paneKinds = { image: 'Images', difference: 'Difference', guidance: 'Λ', sinogram: 'Sinogram' } as const;

export type PaneKind = keyof typeof paneKinds;

export interface Pane {
  readonly id: string;
  readonly title: string;
  readonly kind: PaneKind;
  /** Absent until the first one is computed. */
  readonly picture?: Picture;
  readonly caption?: string;
  /** The picture, if there is one, is not the final one for the present settings. Nothing is measured on it. */
  readonly busy?: boolean;
  /** The share of its work that is done. */
  readonly progress?: number;
  readonly error?: string;
  /** The automatic window is taken from the first such pane of a kind, or else from the first of all. */
  readonly leads?: boolean;
  /** A column to mark with a line, such as the axis of rotation in a sinogram. */
  readonly marker?: number;
  /** A button on the pane. */
  readonly action?: { readonly label: string; run(): void };
}

export type PicturedPane = Pane & { readonly picture: Picture };

export const isFinished = (pane: Pane): pane is PicturedPane => pane.picture !== undefined && !pane.busy;

/** What linked panes look at. */
export class Camera {
  zoom = $state(1);
  centre = $state.raw<Place>({ x: 0.5, y: 0.5 });
  cursor = $state.raw<Place>();

  /** Keeps `fixed` where it is on the screen. */
  zoomBy(factor: number, fixed = this.centre): void {
    const zoom = Math.min(Math.max(this.zoom * factor, 0.5), 64);
    const shrink = this.zoom / zoom;
    this.zoom = zoom;
    this.centre = { x: fixed.x + (this.centre.x - fixed.x) * shrink, y: fixed.y + (this.centre.y - fixed.y) * shrink };
  }

  reset(): void {
    this.zoom = 1;
    this.centre = { x: 0.5, y: 0.5 };
  }
}

export interface Measurement {
  readonly shape: 'line' | 'region';
  readonly camera: Camera;
  readonly from: Place;
  readonly to: Place;
}

/** The state of one viewer. It outlives the component, so that a view is as it was left. */
export class View {
  tool = $state<Tool>('window');
  preset = $state<PresetName>('auto');
  /** The windows that were dragged or typed. */
  custom = $state<Partial<Record<PaneKind, GreyWindow>>>({});
  showsHistogram = $state(false);
  plane = $state<Plane>('axial');
  /** What is being drawn. It is measured once the pointer lets go, since the figures take room from the panes. */
  sketch = $state.raw<Measurement>();
  line = $state.raw<Measurement>();
  /** The first is the background, against which contrast-to-noise is taken. */
  regions = $state.raw<readonly Measurement[]>([]);
  /** The pane that fills the viewer alone. */
  enlarged = $state<string>();
  private readonly cameras = { image: new Camera(), sinogram: new Camera() };

  cameraOf(kind: PaneKind): Camera {
    return kind === 'sinogram' ? this.cameras.sinogram : this.cameras.image;
  }

  windowOf(kind: PaneKind, picture: Picture): GreyWindow {
    const custom = this.custom[kind];
    if (custom) return custom;
    if (kind === 'guidance') return between(0, 2);
    if (kind === 'image') return presets[this.preset].window(picture) ?? presets.auto.window(picture);
    const window = percentileWindow(picture, 0.002);
    return kind === 'difference' ? { level: 0, width: window.width + 2 * Math.abs(window.level) } : window;
  }

  choose(preset: PresetName): void {
    this.preset = preset;
    this.custom = {};
  }

  /** The finished images or sinograms that a measurement lies on. */
  measuredBy({ camera }: Measurement, panes: readonly Pane[]): PicturedPane[] {
    const kind = camera === this.cameras.image ? 'image' : 'sinogram';
    return panes.filter(isFinished).filter((pane) => pane.kind === kind);
  }

  keepSketch(): void {
    const { sketch } = this;
    this.sketch = undefined;
    if (!sketch || (sketch.from.x === sketch.to.x && sketch.from.y === sketch.to.y)) return;
    if (sketch.shape === 'line') this.line = sketch;
    else this.regions = [...this.regions, sketch];
  }

  /** Places in one plane mean nothing in another. */
  turnTo(plane: Plane): void {
    this.plane = plane;
    this.cameras.image.reset();
    [this.line, this.regions] = [undefined, []];
  }

  /** Zoom and windows. What was measured stays. */
  reset(): void {
    for (const camera of Object.values(this.cameras)) camera.reset();
    this.custom = {};
    this.enlarged = undefined;
  }

  /** For other data, to which nothing carries over. */
  clear(): void {
    this.reset();
    this.turnTo('axial');
    this.preset = 'auto';
  }
}
