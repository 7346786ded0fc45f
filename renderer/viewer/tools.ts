import CircleDashed from '@lucide/svelte/icons/circle-dashed';
import Contrast from '@lucide/svelte/icons/contrast';
import Hand from '@lucide/svelte/icons/hand';
import Ruler from '@lucide/svelte/icons/ruler';
import ZoomIn from '@lucide/svelte/icons/zoom-in';
import type { GreyWindow, Place } from './picture.js';
import type { Camera, PaneKind, Tool, View } from './view.svelte.js';

/** One movement of the pointer with a button down. */
export interface Drag {
  readonly view: View;
  readonly kind: PaneKind;
  readonly camera: Camera;
  readonly window: GreyWindow;
  /** Where the drag began, and where it is, in the picture. */
  readonly from: Place;
  readonly to: Place;
  /** Since the last movement, in pixels of the screen. */
  readonly dx: number;
  readonly dy: number;
}

const measure =
  (shape: 'line' | 'region') =>
  ({ view, camera, from, to }: Drag) =>
    void (view.sketch = { shape, camera, from, to });

export const tools = {
  window: {
    label: 'Window and level',
    key: 'w',
    icon: Contrast,
    cursor: 'crosshair',
    // Both move in proportion to the width, so that the drag feels the same for Hounsfield units and for [0, 1].
    drag: ({ view, kind, window: { level, width }, dx, dy }) =>
      void (view.custom[kind] = { width: width * Math.exp(dx / 200), level: level + (width * dy) / 300 }),
  },
  pan: {
    label: 'Pan',
    key: 'p',
    icon: Hand,
    cursor: 'grab',
    drag: ({ camera, from, to }) =>
      void (camera.centre = { x: camera.centre.x + from.x - to.x, y: camera.centre.y + from.y - to.y }),
  },
  zoom: {
    label: 'Zoom',
    key: 'z',
    icon: ZoomIn,
    cursor: 'zoom-in',
    drag: ({ camera, from, dy }) => camera.zoomBy(Math.exp(-dy / 150), from),
  },
  line: { label: 'Line profile', key: 'l', icon: Ruler, cursor: 'crosshair', drag: measure('line') },
  region: {
    label: 'Measure a region',
    key: 'r',
    icon: CircleDashed,
    cursor: 'crosshair',
    drag: measure('region'),
  },
} as const satisfies Record<Tool, { drag(drag: Drag): void; [other: string]: unknown }>;

export const toolNames = Object.keys(tools) as Tool[];

/** The left button has the chosen tool. The others keep theirs. */
export function toolOf({ button, shiftKey }: PointerEvent, chosen: Tool): Tool {
  return button === 2 ? 'zoom' : button === 1 || shiftKey ? 'pan' : chosen;
}
