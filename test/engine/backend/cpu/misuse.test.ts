import { describe, expect, it, onTestFinished } from 'vitest';
import { loadAddon, opcodes, slotKinds, stageKinds } from '../../../../engine/backend/cpu/addon.js';
import { CpuBackend } from '../../../../engine/backend/cpu/cpu-backend.js';
import { OutOfMemoryError } from '../../../../engine/core/errors.js';
import { parallelGeometry } from '../../../../engine/core/geometry.js';
import { range } from '../../../../engine/core/numbers.js';
import { Random } from '../../../../engine/core/random.js';

const { Device, simdLevels } = loadAddon();
const image = { channels: 1, rows: 5, columns: 5 };
const sinogram = { channels: 1, rows: 2, columns: 3 };

const rayTable = (count, start = (i) => i, slope = () => 0.5) => ({
  steep: Uint8Array.from(range(count), (i) => i % 2),
  start: Float64Array.from(range(count), start),
  slope: Float64Array.from(range(count), slope),
  length: new Float64Array(count).fill(1),
});

/** An open device, and for each of its methods some arguments that work. */
function openDevice(level) {
  const device = new Device();
  device.open(level, 2);
  onTestFinished(() => device.close());
  const handles = (shape, count = 2) => Float64Array.from(range(count), () => device.allocate(shape));
  const [images, outs, sinograms] = [image, image, sinogram].map((shape) => handles(shape));
  const program = {
    ...{ slices: 2, rows: 5, columns: 5, sumCount: 1 },
    slots: [{ kind: slotKinds.tensor, channels: 1, handles: images }],
    stages: [{ kind: stageKinds.pointwise, lead: 0, channels: 1, code: Int32Array.of(opcodes.dot, 0, 0, 0, 0) }],
  };
  const calls = {
    allocate: [image],
    transfer: [image, images, new Float32Array(50).fill(2), false],
    run: [program],
    createProjector: [image, sinogram, rayTable(6)],
    applyProjector: [device.createProjector(image, sinogram, rayTable(6)), outs, sinograms, false],
    multiply: [image, images, handles(image, 1), image, outs],
    smear: [sinogram, sinograms, new Float32Array(12), image, outs],
    release: [handles(image)],
    releaseProjector: [device.createProjector(image, sinogram, rayTable(6))],
  };
  return { device, handles, calls, program };
}

function expectToWork({ device, calls }) {
  for (const [method, args] of Object.entries(calls)) device[method](...args);
  expect([...device.run(...calls.run)]).toEqual([100, 100]);
}

describe.each(simdLevels)('the addon on %s', (level) => {
  it('throws at any argument of the wrong type', () => {
    const opened = openDevice(level);
    const wrongs = [undefined, null, '1', NaN, -1, 0.5, 2 ** 53, 1n, Symbol(), {}, [1], () => 1, new Int8Array(50)];
    for (const [method, args] of Object.entries(opened.calls)) {
      for (const place of range(args.length).filter((i) => typeof args[i] !== 'boolean')) {
        for (const wrong of wrongs)
          expect(() => opened.device[method](...args.with(place, wrong)), `${method} ${place}`).toThrow();
      }
      expect(() => opened.device[method].apply({}, args)).toThrow();
    }
    expectToWork(opened);
  });

  it('throws at wrong shapes, lengths and handles', () => {
    const opened = openDevice(level);
    const { device, handles, calls } = opened;
    const freed = handles(image);
    device.release(freed);
    const wrongsFor = (value) => {
      if (value instanceof Float32Array) return [value.subarray(1), new Float32Array(value.length + 1)];
      if (!(value instanceof Float64Array))
        return value.channels ? [0, 4, 6, 2 ** 31].map((rows) => ({ ...value, rows })) : [];
      const others = [handles({ ...image, columns: 17 }), handles({ ...image, channels: 2 }), value.subarray(1)];
      return [freed, ...others, ...[0.5, 1e6, NaN, -1e6].map((shift) => value.map((handle) => handle + shift))];
    };
    for (const method of ['transfer', 'applyProjector', 'multiply', 'smear']) {
      calls[method].forEach((value, place) => {
        for (const wrong of wrongsFor(value))
          expect(() => device[method](...calls[method].with(place, wrong)), `${method} ${place}`).toThrow(RangeError);
      });
    }
    expect(() => device.createProjector(image, sinogram, rayTable(7))).toThrow('more rays than bins');
    expect(() => device.createProjector(image, sinogram, rayTable(1), new Int32Array(8).fill(6))).toThrow('past');
    expectToWork(opened);
  });

  it('throws at what was freed, and once it is closed', () => {
    const opened = openDevice(level);
    const { device, calls } = opened;
    expectToWork(opened);
    for (const method of ['release', 'releaseProjector'])
      expect(() => device[method](...calls[method])).toThrow('disposed of');
    expect(() => device.open(level, 1)).toThrow('already open');
    device.close();
    for (const [method, args] of Object.entries({ ...calls, peakFlops: [] }))
      expect(() => device[method](...args)).toThrow('disposed of');
    expect(() => device.open('mmx', 1)).toThrow('SIMD level');
    expect(() => device.open(level, 0)).toThrow('out of range');
  });

  it('is safe from getters that free memory while it reads their arguments', () => {
    const opened = openDevice(level);
    const { device, program } = opened;
    const withGetter = (object, name, effect) =>
      Object.defineProperty({ ...object }, name, { get: () => (effect(), object[name]) });
    const stage = withGetter(program.stages[0], 'lead', () => {
      device.close();
      device.open(level, 1);
    });
    expect(() => device.run({ ...program, stages: [stage] })).toThrow('in the middle of');
    const rays = rayTable(6);
    const detach = () => structuredClone(rays.start, { transfer: [rays.start.buffer] });
    expect(() => device.createProjector(image, sinogram, withGetter(rays, 'length', detach))).toThrow(
      'differ in length',
    );
    expectToWork(opened);
  });

  it('runs or refuses garbage programs', () => {
    const opened = openDevice(level);
    const random = new Random(1);
    const pick = (...choices) => choices[random.integer(choices.length)];
    const mostly = (value) => (random.integer(60) > 0 ? value : pick(-1, 0, 2, 35, 4097, 2 ** 31 - 1, undefined));
    let [ran, refused] = [0, 0];

    for (let trial = 0; trial < 2000; trial++) {
      const [slices, rows, columns] = [pick(0, 1, 2), pick(1, 2, 7, 130), pick(1, 15, 16, 17, 65)];
      const [channels, slots] = [pick(1, 2, 7), []];
      const owned = [1, channels].map((count) => opened.handles({ channels: count, rows, columns }, slices));
      for (const count of [1, channels, pick(1, channels)])
        slots.push({ kind: slotKinds.ring, channels: count, depth: mostly(pick(1, 2, 5, 40)) });
      slots.push(
        ...[1, channels].map((count, i) => ({ kind: slotKinds.tensor, channels: mostly(count), handles: owned[i] })),
        { kind: mostly(slotKinds.scalar), values: new Float32Array(slices).fill(pick(1, NaN, -Infinity)) },
        { kind: mostly(pick(slotKinds.row, slotKinds.column)) },
      );
      const instruction = () => [random.integer(12), random.integer(4), ...range(3).map(() => random.integer(7))];
      const stages = range(pick(1, 2, 3)).map(() => {
        const [input, output, size] = [random.integer(3), random.integer(3), pick(1, 3, 5, 33)];
        const numbers = { kind: random.integer(3), lead: pick(0, 0, 1, 20), channels, input, output, size };
        return {
          ...Object.fromEntries(Object.entries(numbers).map(([name, value]) => [name, mostly(value)])),
          code: Int32Array.from(range(pick(1, 3)).flatMap(instruction), mostly),
          weights: new Float32Array(slots[input].channels * slots[output].channels * size * size).fill(1, -9),
        };
      });
      try {
        // Large filters on large slices would only take long.
        if (rows < 100 || stages.every(({ size }) => size < 33)) {
          opened.device.run({ slices: mostly(slices), rows, columns, slots, stages, sumCount: mostly(4) });
          ran++;
        }
      } catch (error) {
        expect(error.message).toMatch(/\w+ \w+/);
        refused++;
      }
      for (const handles of owned) opened.device.release(handles);
    }
    expect(Math.min(ran, refused)).toBeGreaterThan(400);
    expectToWork(opened);
  });

  it('stays inside its memory for any rays and views', () => {
    const { device, handles } = openDevice(level);
    const random = new Random(2);
    const wild = (...extremes) => extremes[random.integer(4 * extremes.length)] ?? random.uniform(-60, 60);
    for (let trial = 0; trial < 200; trial++) {
      const side = 1 + random.integer(35);
      const shapes = [side, 1 + random.integer(9)].map((rows) => ({ channels: 1, rows, columns: side }));
      const [images, sinograms] = shapes.map((shape) => handles(shape, 1 + (trial % 18)));
      const count = shapes[1].rows * side;
      const rays = rayTable(
        count,
        () => wild(1e300, -1e300, 2 ** 31),
        () => Math.max(Math.min(wild(0) / 40, 1), -1),
      );
      const bins = trial % 2 ? Int32Array.from(range(8 * count), () => random.integer(count + 1) - 1) : undefined;
      const projector = device.createProjector(...shapes, rays, bins);
      for (const transposed of [false, true]) device.applyProjector(projector, images, sinograms, transposed);
      const result = new Float32Array(images.length * side * side).fill(1);
      device.transfer(shapes[0], images, result, true);
      expect(result.every((value) => value === 0)).toBe(true);
      const views = Float32Array.from(range(6 * shapes[1].rows), () => wild(NaN, Infinity, -Infinity, 0, 1e-44, 1e38));
      device.smear(shapes[1], sinograms, views, shapes[0], images);
    }
  });
});

describe('the cpu backend', () => {
  it("throws at a second dispose, at another backend's tensor, and at too much memory", () => {
    const [backend, other] = [new CpuBackend({ threads: 1 }), new CpuBackend({ threads: 1 })];
    const shape = { slices: 1, ...image };
    const [tensor, freed, foreign] = [backend.allocate(shape), backend.allocate(shape), other.allocate(shape)];
    const projector = backend.projector(parallelGeometry(5, 5, 5, 5));
    freed.dispose();
    projector.dispose();
    for (const misuse of [
      () => freed.dispose(),
      () => freed.read(),
      () => tensor.set(freed),
      () => projector.dispose(),
    ])
      expect(misuse).toThrow('disposed of');
    expect(() => tensor.set(foreign)).toThrow('another backend');
    expect(() => backend.allocate({ slices: 1, channels: 4096, rows: 2 ** 20, columns: 2 ** 20 })).toThrow(
      OutOfMemoryError,
    );
    for (const each of [backend, backend, other]) each.dispose();
    expect(() => tensor.read()).toThrow('disposed of');
  });
});
