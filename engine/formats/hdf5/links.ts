/**
 * Follows soft links, external links and the sources of virtual datasets. The library would follow them too, but it
 * does not say which file it missed, and it fills the place of an absent source with zeros.
 */
import { existsSync, realpathSync } from 'node:fs';
import { dirname, isAbsolute, posix, resolve, win32 } from 'node:path';
import type { Dataset, Entity, File, Group } from 'h5wasm/node';
import { explainHdf5Error, type Library } from './library.js';

/** An object, and the file that really holds it. */
export interface Place<T = Entity | null> {
  readonly file: string;
  readonly object: T;
}

/** Its message goes on from the name of the link: "… links to x.h5, which is absent". */
export class BrokenLink extends Error {}

/** HDF5's own limit on a chain of links. */
const MOST_HOPS = 16;

/** Where HDF5 looks. Of an absolute name that is not there, as after a copy from a beamline, the last part is tried. */
function findLinkedFile(from: string, name: string): string | undefined {
  const relative = isAbsolute(name) ? posix.basename(name) : name;
  const folders = [dirname(from), '.', dirname(realpathSync(from))];
  return [...(isAbsolute(name) ? [name] : []), ...folders.map((folder) => resolve(folder, relative))].find(existsSync);
}

export class LinkFollower {
  private readonly files = new Map<string, File>();

  constructor(private readonly h5: Library) {}

  /** What `name` in a group leads to. Throws a BrokenLink where that is nothing. */
  follow({ file, object: group }: Place<Group>, name: string, hops = 0): Place {
    if (hops > MOST_HOPS) throw new BrokenLink('is a link that leads in a circle. Write the file again.');
    const path = posix.join(group.path, name);
    const target = group.get_link(path) as string | null;
    if (target) return this.find(file, posix.resolve(group.path, target), hops + 1);
    const { filename, obj_path } = group.get_external_link(path);
    if (filename) {
      const linked = findLinkedFile(file, filename) ?? findLinkedFile(file, win32.basename(filename));
      return this.find(linked ?? absent(file, filename), obj_path, hops + 1);
    }
    const object = group.get(name);
    if (object instanceof this.h5.Dataset) this.assertSources({ file, object }, hops);
    return { file, object };
  }

  close(): void {
    for (const file of this.files.values()) file.close();
  }

  private assertSources({ file, object }: Place<Dataset>, hops: number): void {
    // A numbered series of sources ends where the files do, so only its first must be there.
    const first = (pattern: string): string => pattern.replace(/%[b%]/g, (code) => (code === '%b' ? '0' : '%'));
    for (const source of object.metadata.virtual_sources ?? []) {
      const name = first(source.file_name);
      const linked = name === '.' ? file : findLinkedFile(file, name);
      this.find(linked ?? absent(file, name), first(source.dset_name), hops + 1);
    }
  }

  private find(file: string, path: string, hops: number): Place {
    let place: Place = { file, object: this.open(file) };
    for (const name of path.split('/').filter((part) => part !== '' && part !== '.')) {
      const { object } = place;
      if (!(object instanceof this.h5.Group) || !object.keys().includes(name)) {
        throw new BrokenLink(
          `links to ${path} in ${file}, which holds nothing of that name. Copy the whole scan again.`,
        );
      }
      place = this.follow({ ...place, object }, name, hops);
    }
    return place;
  }

  private open(path: string): File {
    try {
      const file = this.files.get(path) ?? new this.h5.File(path, 'r');
      this.files.set(path, file);
      return file;
    } catch (error) {
      throw new BrokenLink(`links to a file that cannot be used: ${explainHdf5Error(path, error).message}`);
    }
  }
}

function absent(from: string, name: string): never {
  const expected = resolve(dirname(from), win32.isAbsolute(name) ? win32.basename(name) : name);
  throw new BrokenLink(`links to the file ${name}, which is absent. Put it at ${expected}.`);
}
