export interface CudaNeeds {
  readonly toolkit: string;
  /** The files that TensorFlow opens before it accepts a GPU. */
  readonly libraries: readonly string[];
}

/** For the libtensorflow 2.9 that the package downloads itself. */
const cuda11 = {
  toolkit: 'CUDA 11.2 or a later 11.x, and cuDNN 8.1 or a later 8.x',
  versions: {
    cudart: '11.0',
    cublas: '11',
    cublasLt: '11',
    cufft: '10',
    curand: '10',
    cusolver: '11',
    cusparse: '11',
    cudnn: '8',
  },
};

/** For the pip wheel that scripts/setup-tensorflow.js takes. */
const cuda12 = {
  toolkit: 'CUDA 12.5 or a later 12.x, and cuDNN 9.3 or a later 9.x',
  versions: { cudart: '12', cublas: '12', cublasLt: '12', cufft: '11', cusolver: '11', cusparse: '12', cudnn: '9' },
};

export function cudaFor(tensorflowVersion: string, platform: NodeJS.Platform): CudaNeeds {
  const { toolkit, versions } = tensorflowVersion.startsWith('2.9.') ? cuda11 : cuda12;
  const libraries = Object.entries(versions).map(([name, version]) =>
    platform === 'win32' ? `${name}64_${version.replace('.', '')}.dll` : `lib${name}.so.${version}`,
  );
  return { toolkit, libraries };
}
