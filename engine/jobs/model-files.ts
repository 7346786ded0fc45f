/**
 * Users' own models. A model's file is code, so it is run only from a path that the user gave. Runs, sweeps and
 * regularizers hold a model's name, never its path, and nothing that is read from them may reach this file.
 */
import { readFile } from 'node:fs/promises';
import { createRequire, isBuiltin } from 'node:module';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { z } from 'zod';
import { explainFileError, InputError, messageOf } from '../core/errors.js';
import { addMethod, methodNamed, variational, type Method } from '../methods/methods.js';
import * as blocks from '../models/custom/blocks.js';
import { customModel } from '../models/custom/custom-model.js';
import type { ModelDefinition } from '../models/custom/definition.js';

export const isModelFile = (nameOrPath: string) => /\.m?js$/i.test(nameOrPath);

export const modelFileOption = z.string().refine(isModelFile, "give a model's file, which ends in .js or .mjs");

/** Makes a model that is defined in this program known by its name, to `train` and to its regularizers. */
export function useModel(definition: ModelDefinition, file?: string): Method {
  return addMethod(variational(customModel(definition), { file }));
}

/** Runs each file, and makes its model known to this process. */
export async function useModelFiles(paths: readonly string[]): Promise<Method[]> {
  const methods: Method[] = [];
  for (const path of paths) {
    const method = await useModelFile(path);
    const twin = methods.find(({ name, file }) => name === method.name && file !== method.file);
    if (twin) throw new InputError(`${path} and ${twin.file} both name their model "${method.name}". Rename one.`);
    methods.push(method);
  }
  return methods;
}

/** Reads regularizers with `read`, once the files of their models have run. A file that serves none is refused. */
export async function withModelFiles<Named extends { regularizer?: { model: string } }>(
  files: string | readonly string[] | undefined,
  read: () => Promise<Named[]>,
): Promise<Named[]> {
  const methods = await useModelFiles([files ?? []].flat());
  const named = await read();
  const idle = methods.find(({ name }) => !named.some(({ regularizer }) => regularizer?.model === name));
  if (idle)
    throw new InputError(
      `${idle.file} is the model "${idle.name}". Give a run or a file that was trained with it as --regularizer.`,
    );
  // A regularizer whose model is missing is reported before any long work.
  for (const { regularizer } of named) if (regularizer) methodNamed(regularizer.model);
  return named;
}

/** The name that `--model` comes to, once the file that it may be has been run. */
export async function modelNameOf(nameOrPath: string): Promise<string> {
  return isModelFile(nameOrPath) ? (await useModelFile(nameOrPath)).name : nameOrPath;
}

async function useModelFile(path: string): Promise<Method> {
  const file = resolve(path);
  const bytes = await readFile(file).catch((error: unknown) => Promise.reject(explainFileError(error, path)));
  const url = pathToFileURL(file).href;
  try {
    const source = new TextDecoder(bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf-16le' : 'utf-8').decode(bytes);
    const module = (await import(moduleOf(`${await withImportsResolved(source, file)}\n//# sourceURL=${url}`))) as {
      default?: ModelDefinition;
    };
    if (!module.default) throw new InputError('it exports no model. End it with: export default defineModel({ … }).');
    return useModel(module.default, file);
  } catch (cause) {
    const line = cause instanceof Error ? cause.stack?.split(`${url}:`)[1]?.match(/^\d+/)?.[0] : undefined;
    const problem = messageOf(cause).replace(/['"]?data:text\/javascript[^\s'"]*['"]?/g, "'tomaid'");
    const kind = cause instanceof SyntaxError ? 'syntax error: ' : '';
    throw new InputError(`${path}${line ? `, line ${line}` : ''}: ${kind}${problem}`, { cause });
  }
}

const moduleOf = (source: string) => `data:text/javascript;base64,${Buffer.from(source).toString('base64')}`;

/**
 * 'tomaid' must be the very copy that is running, and be found from a folder where it is not installed, also in the
 * packaged app. So the file is imported as text, with each import spelled out.
 */
async function withImportsResolved(source: string, file: string): Promise<string> {
  Object.assign(globalThis, { [Symbol.for('tomaid.blocks')]: blocks });
  const ownBlocks = moduleOf(
    `export const { ${Object.keys(blocks).join()} } = globalThis[Symbol.for('tomaid.blocks')];`,
  );
  const locate = (name: string) =>
    name === 'tomaid' ? ownBlocks : isBuiltin(name) ? name : pathToFileURL(createRequire(file).resolve(name)).href;
  const { parse } = await import('acorn');
  const imports = parse(source, { ecmaVersion: 'latest', sourceType: 'module' }).body.flatMap((statement) =>
    'source' in statement && statement.source ? [statement.source] : [],
  );
  return imports.reduceRight(
    (text, { start, end, value }) => text.slice(0, start) + JSON.stringify(locate(String(value))) + text.slice(end),
    source,
  );
}
