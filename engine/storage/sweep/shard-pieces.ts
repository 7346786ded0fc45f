/** A shard's checkpoints: each batch of slices is a safetensors file, named after its first slice. */
import { join } from 'node:path';
import { z } from 'zod';
import type { Stack } from '../../core/stack.js';
import { exists } from '../../formats/files/atomic-file.js';
import { openSafetensors, writeSafetensors } from '../../formats/safetensors/safetensors.js';
import { jsonOrUndefined, parseVersioned } from '../../formats/files/versioned.js';

const formatVersion = 1;

/** PSNR and SSIM are means over the piece's slices. JSON stores an infinite PSNR as null. */
const figuresSchema = z.object({ seconds: z.number(), psnr: z.number().nullish(), ssim: z.number().nullish() });

export interface Piece extends z.infer<typeof figuresSchema> {
  readonly slices: number;
  read(): Promise<Stack>;
}

const pathOf = (folder: string, start: number) => join(folder, `${String(start).padStart(6, '0')}.safetensors`);

export function writePiece(
  folder: string,
  start: number,
  { slices, rows, columns, data }: Stack,
  figures: z.infer<typeof figuresSchema>,
): Promise<void> {
  const record = JSON.stringify({ format_version: formatVersion, ...figures });
  const images = { shape: [slices, rows, columns], data };
  return writeSafetensors(pathOf(folder, start), { images }, { record }, { replace: true });
}

async function openPiece(path: string): Promise<Piece> {
  const file = await openSafetensors(path);
  const record = jsonOrUndefined(file.metadata.record ?? '');
  const figures = parseVersioned(path, 'piece of a shard', formatVersion, figuresSchema, record);
  const [slices, rows, columns] = file.shapes.get('images') ?? [];
  return { ...figures, slices, read: async () => ({ slices, rows, columns, data: (await file.read('images')).data }) };
}

/** The pieces that follow each other without a gap from slice `start` on. */
export async function piecesOf(folder: string, start: number): Promise<Piece[]> {
  const pieces: Piece[] = [];
  for (let next = start; await exists(pathOf(folder, next)); next += pieces[pieces.length - 1].slices || NaN) {
    pieces.push(await openPiece(pathOf(folder, next)));
  }
  return pieces;
}
