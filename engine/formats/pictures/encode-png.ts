import { encode } from 'fast-png';

/** Eight bits a channel: grey, RGB or RGBA, row by row from the top. */
export function encodePng(picture: {
  width: number;
  height: number;
  channels: 1 | 3 | 4;
  data: Uint8Array;
}): Uint8Array {
  return encode({ ...picture, depth: 8 });
}
