/** What programs can rely on, as lists of names. The writer records the release's, and a test looks for each again. */
import { join } from 'node:path';
import ts from 'typescript';
import { z } from 'zod';
import { releasesUpTo } from './stored-files.js';

const unique = (names) => [...new Set(names)];

const computing = '--backend cpu --threads 1';
const small = `--views 12 --bins 24 --noise 0.2 ${computing}`;
const quickCommandsSince = {
  0.1: {
    inspect: 'inspect images scans runs regularizers',
    convert: 'convert images/training.npy --out converted.npy',
    simulate: `simulate images/training.npy --out simulated.npz --photons 5000 ${small}`,
    train: `train images/training.npy --validate images/validation.npy --slices 1 --steps 1 --out trained ${small}`,
    export: 'export trained --out exported.safetensors',
    reconstruct: `reconstruct scans/parallel.npz --regularizer exported.safetensors --out volume.npy ${computing}`,
    evaluate: `evaluate images/validation.npy --regularizer fbp exported.safetensors ${small}`,
    sweep: `sweep images/training.npy --grid seed=1 --slices 1 --steps 0 --out swept ${small}`,
  },
  0.2: {
    'check-model': `check-model models/grouped.js ${computing}`,
    'reconstruct --answers': `reconstruct scans/measured.h5 --answers answers/measured.json --out measured.tif ${computing}`,
    'sweep --resume': `sweep --resume sweeps/shards-photons ${computing}`,
  },
};

/** Command lines that run in moments, in this order, in a working copy of the release's fixtures. */
export const quickCommandsOf = (release) =>
  Object.assign({}, ...releasesUpTo(release).map((each) => quickCommandsSince[each]));

/** Such as `results[].psnr`. */
export function keysOf(value, path = '') {
  if (Array.isArray(value)) return unique(value.flatMap((item) => keysOf(item, `${path}[]`)));
  if (typeof value !== 'object' || value === null) return [];
  return Object.entries(value).flatMap(([key, item]) => {
    const inner = path ? `${path}.${key}` : key;
    return [inner, ...keysOf(item, inner)];
  });
}

/** A job's options, each also with its choices: `scan.beam`, `scan.beam=fan`. */
export function optionsOf(job) {
  const namesIn = (field, path) => [
    ...(field.enum ?? (field.const ? [field.const] : [])).map((choice) => `${path}=${choice}`),
    ...(field.anyOf ?? []).flatMap((variant) => namesIn(variant, path)),
    ...Object.entries(field.properties ?? {}).flatMap(([name, inner]) => {
      const innerPath = path ? `${path}.${name}` : name;
      return [innerPath, ...namesIn(inner, innerPath)];
    }),
  ];
  return namesIn(z.toJSONSchema(job.options, { io: 'input', unrepresentable: 'any' }), '');
}

/**
 * Every export of the library under `root`, types too, with the keys that it is declared to have or to return. This
 * covers optional keys, and the results of commands that take too long to run here.
 */
export function declaredKeys(root) {
  const entry = join(root, 'engine/index.ts');
  const { config } = ts.readConfigFile(join(root, 'tsconfig.json'), ts.sys.readFile);
  const program = ts.createProgram([entry], ts.parseJsonConfigFileContent(config, ts.sys, root).options);
  const checker = program.getTypeChecker();
  const isOurs = ({ declarations = [] }) => !declarations.some((node) => node.getSourceFile().isDeclarationFile);

  function keysIn(type, path, around) {
    if (around.includes(type)) return [];
    const within = (inner, innerPath) => keysIn(inner, innerPath, [...around, type]);
    if (type.isUnion()) return type.types.flatMap((member) => within(member, path));
    if (checker.isArrayType(type)) return within(checker.getTypeArguments(type)[0], `${path}[]`);
    if (checker.isTupleType(type)) return [];
    const [call] = type.getCallSignatures();
    if (call) return within(checker.getAwaitedType(call.getReturnType()), `${path}()`);
    return type
      .getProperties()
      .filter(isOurs)
      .flatMap((key) => [`${path}.${key.name}`, ...within(checker.getTypeOfSymbol(key), `${path}.${key.name}`)]);
  }

  const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry)));
  return Object.fromEntries(
    exported.map((alias) => {
      const symbol = alias.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(alias) : alias;
      const isType = symbol.flags & ts.SymbolFlags.Type;
      const type = isType ? checker.getDeclaredTypeOfSymbol(symbol) : checker.getTypeOfSymbol(symbol);
      return [alias.name, unique(keysIn(type, '', []))];
    }),
  );
}
