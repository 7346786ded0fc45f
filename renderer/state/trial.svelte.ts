import { SvelteMap } from 'svelte/reactivity';
import type { OptionsOf, Preview } from '../../main/protocol.js';
import { changed, type Values } from '../lib/values.js';
import { call } from './connection.svelte.js';
import { Operation } from './operation.svelte.js';

export type Subject =
  /** Centres of rotation, `spacing` bins apart. */
  | { readonly kind: 'centres'; readonly around: number; readonly spacing: number }
  /** A step of the preparation, off and in the given mode. */
  | { readonly kind: 'step'; readonly option: string; readonly title: string; readonly mode: string };

export interface Variant {
  readonly title: string;
  readonly change: Values;
}

function variantsOf(subject: Subject): Variant[] {
  if (subject.kind === 'step') {
    return [
      { title: 'Before', change: { [subject.option]: 'off' } },
      { title: 'After', change: { [subject.option]: subject.mode } },
    ];
  }
  const centres = [-2, -1, 0, 1, 2].map((steps) => Number((subject.around + steps * subject.spacing).toFixed(2)));
  return centres.filter((bin) => bin >= 0).map((bin) => ({ title: `Centre ${bin}`, change: { centre: String(bin) } }));
}

/** A scan's slice under several settings, side by side. */
export class Trial {
  subject = $state.raw<Subject>();
  readonly variants = $derived(this.subject ? variantsOf(this.subject) : []);
  /** By the variant's title. */
  readonly previews = new SvelteMap<string, Preview>();
  readonly operation = new Operation<undefined>();

  /** Previews each variant of a source in turn. */
  show(options: OptionsOf<'previewSource'> & { settings: Values }, variants: readonly Variant[]): void {
    this.previews.clear();
    this.operation.clear();
    if (variants.length === 0) return;
    void this.operation.run(async (hooks) => {
      for (const { title, change } of variants) {
        const preview = await call('previewSource', { ...options, settings: changed(options.settings, change) }, hooks);
        hooks.signal.throwIfAborted();
        this.previews.set(title, preview);
      }
      return undefined;
    });
  }
}
