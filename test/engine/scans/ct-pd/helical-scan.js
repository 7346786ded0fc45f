/** Writes DICOM-CT-PD series from exact line integrals through ellipsoids. It shares no code with the reader. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** In the scanner's frame. Feet first and supine, +x is the patient's right and +y the front. `hu` adds to what lies under it. */
export const phantom = [
  { centre: [6, -4, 0], radii: [105, 85, 2000], hu: 1000 },
  { centre: [52, 21, 103], radii: [11, 11, 11], hu: 900 },
  { centre: [-38, -40, 97], radii: [9, 9, 9], hu: -600 },
];

/** The real scanners' distances, fan angles and offsets, with a quarter of the channels and fewer, wider rows. */
export const siemens = {
  manufacturer: 'SIEMENS',
  channels: 184,
  rows: 16,
  du: 4 * 1.2858393,
  dv: 4 * 1.0947227,
  rho: 595,
  d: 1085.6,
  central: [93.625, 8.5],
  viewsPerTurn: 288,
  turning: -1,
  feed: 0.6 * 38.4,
  z: [72, 130],
  water: 0.0192,
  spots: [
    { dphi: 3.33e-4, dz: 0, drho: 0 },
    { dphi: 3.36e-4, dz: -0.66, drho: 5.45 },
  ],
};

export const ge = {
  ...siemens,
  manufacturer: 'GE MEDICAL SYSTEMS',
  channels: 222,
  du: 4 * 1.0239,
  dv: 4 * 1.0964,
  rho: 541,
  d: 949,
  central: [111.75, 8.5],
  viewsPerTurn: 246,
  turning: 1,
  feed: -0.984375 * 40,
  z: [138, 64],
  water: 0.0186,
  spots: [{ dphi: 0, dz: 0, drho: 0 }],
};

function lineIntegral(shapes, from, to) {
  const [dx, dy, dz] = [to[0] - from[0], to[1] - from[1], to[2] - from[2]];
  let total = 0;
  for (const { centre, radii, hu } of shapes) {
    let [a, b, c] = [0, 0, -1];
    for (let k = 0; k < 3; k++) {
      const start = (from[k] - centre[k]) / radii[k];
      const step = (to[k] - from[k]) / radii[k];
      a += step * step;
      b += start * step;
      c += start * start;
    }
    if (b * b > a * c) total += ((hu / 1000) * 2 * Math.sqrt(b * b - a * c)) / a;
  }
  return total * Math.sqrt(dx * dx + dy * dy + dz * dz);
}

const [slope, intercept] = [2e-4, -0.05];

function pixels(scanner, phi, z, spot) {
  const { channels, rows, du, dv, rho, d, central, water, flat, rowMajor, shapes = phantom } = scanner;
  const stored = new Uint16Array(channels * rows);
  const radius = rho + spot.drho;
  const source = [-radius * Math.sin(phi + spot.dphi), radius * Math.cos(phi + spot.dphi), z + spot.dz];
  for (let c = 0; c < channels; c++) {
    const along = (c - (central[0] - 1)) * du;
    const [gamma, reach] = flat ? [Math.atan(along / d), Math.hypot(along, d)] : [along / d, d];
    const x = -rho * Math.sin(phi) + reach * Math.sin(phi + gamma);
    const y = rho * Math.cos(phi) - reach * Math.cos(phi + gamma);
    for (let r = 0; r < rows; r++) {
      const p = water * lineIntegral(shapes, source, [x, y, z + (central[1] - 1 - r) * dv]);
      stored[rowMajor ? r * channels + c : c * rows + r] = Math.round((p - intercept) / slope);
    }
  }
  return stored;
}

function element(tag, vr, value, explicit) {
  const values = [value].flat();
  let bytes;
  if (vr === 'FL') bytes = Buffer.from(Float32Array.from(values).buffer);
  else if (vr === 'US') bytes = Buffer.from(Uint16Array.from(values).buffer);
  else if (vr === 'UL') bytes = Buffer.from(Uint32Array.from(values).buffer);
  else if (vr === 'OW') bytes = Buffer.from(value.buffer);
  else bytes = Buffer.from(`${value}`.length % 2 ? `${value}${vr === 'UI' ? '\0' : ' '}` : `${value}`);
  const [group, number] = [tag.slice(0, 4), tag.slice(4)].map((half) => parseInt(half, 16));
  const statedVr = explicit === 'unknown' && group % 2 ? 'UN' : vr;
  const long = explicit && ['UN', 'OW'].includes(statedVr);
  const head = Buffer.alloc(long ? 12 : 8);
  head.writeUInt16LE(group, 0);
  head.writeUInt16LE(number, 2);
  if (explicit) head.write(statedVr, 4);
  if (explicit && !long) head.writeUInt16LE(bytes.length, 6);
  else head.writeUInt32LE(bytes.length, head.length - 4);
  return Buffer.concat([head, bytes]);
}

/** One view's file. `scanner.tags` replaces tags, or with undefined removes them. */
export function viewFile(scanner, view) {
  const { channels, rows, viewsPerTurn, spots, explicit, oldLayout, rowMajor } = scanner;
  const unwrapped = 0.7 + (scanner.turning * 2 * Math.PI * view) / viewsPerTurn;
  const phi = unwrapped - 2 * Math.PI * Math.floor(unwrapped / (2 * Math.PI));
  const z = scanner.z[0] + (scanner.feed * view) / viewsPerTurn;
  const spot = spots[view % spots.length];
  const tags = {
    '00080016': ['UI', '1.2.840.10008.5.1.4.1.1.66'],
    '00080070': ['LO', scanner.manufacturer],
    '00100010': ['PN', 'Phantom^Helical'],
    '00100020': ['LO', 'P001'],
    '00185100': ['CS', 'FFS'],
    '0020000d': ['UI', '2.25.1'],
    '0020000e': ['UI', '2.25.2'],
    '00200013': ['IS', view + 1],
    '00280010': ['US', rowMajor ? rows : channels],
    '00280011': ['US', rowMajor ? channels : rows],
    '00280100': ['US', 16],
    '00281052': ['DS', intercept],
    '00281053': ['DS', slope],
    70291002: ['FL', scanner.du],
    70291006: ['FL', scanner.dv],
    '7029100b': ['CS', scanner.flat ? 'FLAT' : 'CYLINDRICAL'],
    70291010: ['US', rows],
    70291011: ['US', channels],
    70311001: ['FL', phi],
    70311002: ['FL', Math.round(100 * z) / 100],
    70311003: ['FL', scanner.rho],
    70311031: ['FL', scanner.d],
    70311033: ['FL', scanner.central],
    '7033100b': ['FL', oldLayout ? spot.dz : spot.dphi],
    '7033100c': ['FL', oldLayout ? spot.dphi : spot.dz],
    '7033100d': ['FL', spot.drho],
    '7033100e': ['CS', { 1: 'FFSNONE', 2: 'FFSZ', 4: 'FFSXYZ' }[spots.length]],
    70331065: ['FL', Array(channels).fill(scanner.photons?.(phi) ?? 5e4)],
    70371009: ['CS', scanner.feed ? 'HELICAL' : 'AXIAL'],
    70391009: ['CS', 'YES'],
    [oldLayout ? '00180061' : '70411001']: ['DS', scanner.water],
    '7fe00010': ['OW', scanner.pixels ?? pixels(scanner, phi, z, spot)],
    ...scanner.tags,
  };
  const syntax = element('00020010', 'UI', explicit ? '1.2.840.10008.1.2.1' : '1.2.840.10008.1.2', true);
  const body = Object.keys(tags)
    .sort()
    .filter((tag) => tags[tag])
    .map((tag) => element(tag, ...tags[tag], explicit));
  const meta = [element('00020000', 'UL', syntax.length, true), syntax];
  return Buffer.concat([Buffer.alloc(128), Buffer.from('DICM'), ...meta, ...body]);
}

export const viewName = (view) => `view.${String(view + 1).padStart(5, '0')}.dcm`;

export function writeSeries(folder, scanner, nameOf = viewName) {
  const turns = scanner.feed ? (scanner.z[1] - scanner.z[0]) / scanner.feed : 1;
  const views = scanner.views ?? Math.round(turns * scanner.viewsPerTurn);
  mkdirSync(folder, { recursive: true });
  for (let view = 0; view < views; view++) writeFileSync(join(folder, nameOf(view)), viewFile(scanner, view));
  return folder;
}
