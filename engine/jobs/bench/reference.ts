import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

const script = `
import time, numpy as np
from skimage.transform import radon, iradon
image, angles = np.random.default_rng(0).random((512, 512), np.float32), (np.arange(200) + 0.5) * 0.9
def pair():
    start = time.perf_counter()
    iradon(radon(image, angles, circle=False), angles, output_size=512, filter_name=None, circle=False)
    return time.perf_counter() - start
print(min(pair() for _ in range(3)))
`;

/** Seconds for scikit-image's `radon` and unfiltered `iradon` on one slice; undefined where Python lacks them. */
export async function scikitImageSeconds(signal?: AbortSignal): Promise<number | undefined> {
  for (const python of process.env.TOMAID_PYTHON ? [process.env.TOMAID_PYTHON] : ['python3', 'python']) {
    const result = await promisify(execFile)(python, ['-c', script], { signal }).catch(() => undefined);
    if (result && Number(result.stdout) > 0) return Number(result.stdout);
  }
  return undefined;
}
