/** The package's Node-API binding to TensorFlow's eager C API. Tensors are known by number. */
export interface Binding {
  readonly TF_Version: string;
  isUsingGpuDevice(): boolean;
  getNumOfTensors(): number;
  createTensor(shape: readonly number[], type: number, values: Float32Array | Int32Array): number;
  deleteTensor(id: number): void;
  tensorDataSync(id: number): Float32Array;
  executeOp(name: string, attributes: object[], inputs: number[], outputs: 1): [Handle];
}

export interface Handle {
  readonly id: number;
  readonly shape: readonly number[];
  readonly dtype: number;
}
