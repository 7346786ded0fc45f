import type { Picture } from '../../main/protocol.js';
import { type GreyWindow, percentileWindow, type Place } from './picture.js';
import { type PresetName, presets } from './presets.js';

export type Tool = 'window' | 'pan' | 'zoom' | 'line' | 'region';

/** Images share a window, and so do differences. Both share a camera. A sinogram has its own of each. */
export type PaneKind = 'image' | 'difference' | 'sinogram';

export interface Pane {
  readonly id: string;
  readonly title: string;
  readonly kind: PaneKind;
  /** Absent until the first one is computed. */
  readonly picture?: Picture;
  readonly caption?: string;
  readonly busy?: boolean;
  readonly error?: string;
  /** The automatic window is taken from the first such pane of a kind, or else from the first of all. */
  readonly leads?: boolean;
  /** A column to mark with a line, such as the axis of rotation in a sinogram. */
  readonly marker?: number;
}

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
  dragged = $state<Partial<Record<PaneKind, GreyWindow>>>({});
  measurement = $state.raw<Measurement>();
  /** The pane that fills the viewer alone. */
  enlarged = $state<string>();
  private readonly cameras = { image: new Camera(), sinogram: new Camera() };

  cameraOf(kind: PaneKind): Camera {
    return kind === 'sinogram' ? this.cameras.sinogram : this.cameras.image;
  }

  windowOf(kind: PaneKind, picture: Picture): GreyWindow {
    const dragged = this.dragged[kind];
    if (dragged) return dragged;
    if (kind === 'image') return presets[this.preset].window(picture) ?? presets.auto.window(picture);
    const window = percentileWindow(picture, 0.002);
    return kind === 'difference' ? { level: 0, width: window.width + 2 * Math.abs(window.level) } : window;
  }

  choose(preset: PresetName): void {
    this.preset = preset;
    this.dragged = {};
  }

  reset(): void {
    for (const camera of Object.values(this.cameras)) camera.reset();
    this.dragged = {};
    this.measurement = this.enlarged = undefined;
  }
}
