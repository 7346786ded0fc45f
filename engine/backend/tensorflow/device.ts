import { messageOf, OutOfMemoryError, TomaidError } from '../../core/errors.js';
import type { Binding, Handle } from './binding.js';

/** The numbers of TensorFlow's `TF_DataType` and `TF_AttrType`. */
export const dataTypes = { float32: 1, float64: 2, int32: 3, int64: 9 };
const attributeTypes = { string: 0, int: 1, bool: 3, type: 4 };

type Attribute = string | boolean | readonly number[] | { readonly type: keyof typeof dataTypes };

/**
 * Runs TensorFlow's operations by name on its device: the GPU if there is one. We go beneath tfjs's own operations, as
 * those have no doubles and no sparse matrices, and their gather reads every index back to the host.
 */
export class Device {
  /** How many times the host has waited for values. */
  readBacks = 0;
  private readonly scopes: Set<Handle>[] = [];

  constructor(private readonly binding: Binding) {}

  get liveTensors(): number {
    return this.binding.getNumOfTensors();
  }

  /** Electron's allocator ends the process at a request of about 2 GiB, where another would refuse or grant it. */
  assertRoomFor(shape: readonly number[]): void {
    const bytes = shape.reduce((product, length) => product * length, Float32Array.BYTES_PER_ELEMENT);
    if (bytes < 2e9 || !process.versions.electron || this.binding.isUsingGpuDevice()) return;
    const advice = 'Use a smaller batch size, the cpu backend or the command line.';
    throw new OutOfMemoryError(`In the app, TensorFlow's CPU device holds no tensor of 2 GB. ${advice}`);
  }

  /** Frees what `work` makes, even if it throws, except for what it returns or keeps. */
  tidy<T extends Handle | undefined>(work: () => T): T {
    const scope = new Set<Handle>();
    this.scopes.push(scope);
    try {
      const result = work();
      if (result && scope.delete(result)) this.scopes.at(-2)?.add(result);
      return result;
    } finally {
      this.scopes.pop();
      for (const { id } of scope) this.binding.deleteTensor(id);
    }
  }

  /** Takes a handle out of `tidy`'s care: it lives until `free`. */
  keep(handle: Handle): Handle {
    for (const scope of this.scopes) scope.delete(handle);
    return handle;
  }

  free(handle: Handle): void {
    this.binding.deleteTensor(this.keep(handle).id);
  }

  run(operation: string, inputs: readonly Handle[], attributes: Record<string, Attribute> = {}): Handle {
    const encoded = Object.entries(attributes).map(([name, value]) => ({ name, ...encode(value) }));
    const ids = inputs.map(({ id }) => id);
    return this.make(() => this.binding.executeOp(operation, encoded, ids, 1)[0]);
  }

  /** The tensor may share the array's memory, so the array must not change afterwards. */
  floats(values: Float32Array, shape: readonly number[]): Handle {
    return this.create(values, shape, dataTypes.float32);
  }

  /** The binding takes no doubles, so their bits travel as pairs of floats. */
  doubles(values: Float64Array, shape: readonly number[]): Handle {
    const bits = new Float32Array(values.buffer, values.byteOffset, 2 * values.length);
    return this.run('Bitcast', [this.floats(bits, [...shape, 2])], { type: { type: 'float64' } });
  }

  scalar(value: number): Handle {
    return this.floats(Float32Array.of(value), []);
  }

  integers(values: readonly number[], shape = [values.length]): Handle {
    return this.create(Int32Array.from(values), shape, dataTypes.int32);
  }

  /** 64-bit integers, each given as its low and its high word. */
  longIntegers(words: Int32Array, shape: readonly number[]): Handle {
    return this.create(words, shape, dataTypes.int64);
  }

  cast(input: Handle, type: keyof typeof dataTypes): Handle {
    return this.run('Cast', [input], { DstT: { type } });
  }

  reshape(input: Handle, shape: readonly number[]): Handle {
    return this.run('Reshape', [input, this.integers(shape)]);
  }

  transpose(input: Handle, axes = [1, 0]): Handle {
    return this.run('Transpose', [input, this.integers(axes)]);
  }

  sum(input: Handle, axes: readonly number[]): Handle {
    return this.run('Sum', [input, this.integers(axes)]);
  }

  /** Picks entries of the first axis. */
  gather(input: Handle, indices: Handle): Handle {
    return this.run('GatherV2', [input, indices, this.integers([0], [])]);
  }

  /** Joins along the first axis. */
  concatenate(parts: readonly Handle[]): Handle {
    if (parts.length === 1) return parts[0];
    // The binding passes inputs one by one, so TensorFlow cannot count or type the list itself.
    const attributes = [
      { name: 'N', type: attributeTypes.int, value: parts.length },
      { name: 'T', type: attributeTypes.type, value: parts[0].dtype },
      { name: 'Tidx', type: attributeTypes.type, value: dataTypes.int32 },
    ];
    const ids = [...parts, this.integers([0], [])].map(({ id }) => id);
    return this.make(() => this.binding.executeOp('ConcatV2', attributes, ids, 1)[0]);
  }

  /** Σ term(item), holding one term at a time. */
  addUp<T>([first, ...others]: readonly T[], term: (item: T) => Handle): Handle {
    let total = this.tidy(() => term(first));
    for (const item of others) {
      const before = total;
      total = this.tidy(() => this.run('AddV2', [before, term(item)]));
      this.free(before);
    }
    return total;
  }

  read(input: Handle): Float32Array {
    this.readBacks++;
    return this.binding.tensorDataSync(input.id);
  }

  readDoubles(input: Handle): Float64Array {
    const bits = this.read(this.run('Bitcast', [input], { type: { type: 'float32' } }));
    return new Float64Array(bits.buffer, bits.byteOffset, bits.length / 2);
  }

  private create(values: Float32Array | Int32Array, shape: readonly number[], dtype: number): Handle {
    return this.make(() => ({ id: this.binding.createTensor(shape, dtype, values), shape, dtype }));
  }

  private make(create: () => Handle): Handle {
    try {
      const handle = create();
      this.scopes.at(-1)?.add(handle);
      return handle;
    } catch (error) {
      throw explainDeviceError(error);
    }
  }
}

/** Puts the failures of TensorFlow that users can mend into words for them. Any other error comes back as it is. */
export function explainDeviceError(error: unknown): unknown {
  if (/JIT compilation failed|libdevice/.test(messageOf(error))) {
    const advice = 'Set CUDA_HOME to the folder of a CUDA toolkit that has nvvm/libdevice, or take the cpu backend.';
    return new TomaidError(`TensorFlow could not compile an operation for the GPU. ${advice}`, { cause: error });
  }
  // Status 8 is RESOURCE_EXHAUSTED. A failed copy to a GPU reports only that its destination is not initialized.
  if (!/TF_Status: 8\b|Dst tensor is not initialized/.test(messageOf(error))) return error;
  const advice =
    'Use a smaller batch size or image size, close other programs that use the GPU, or take the cpu backend.';
  return new OutOfMemoryError(`TensorFlow's device is out of memory. ${advice}`, { cause: error });
}

function encode(value: Attribute): { type: number; value: unknown } {
  if (typeof value === 'string') return { type: attributeTypes.string, value };
  if (typeof value === 'boolean') return { type: attributeTypes.bool, value };
  if ('type' in value) return { type: attributeTypes.type, value: dataTypes[value.type] };
  return { type: attributeTypes.int, value };
}
