import type { Attachment } from 'svelte/attachments';

const bubble = Object.assign(document.createElement('div'), { className: 'tooltip', role: 'tooltip' });
bubble.popover = 'manual';
const margin = 8;

function show(anchor: Element, text: string): void {
  bubble.textContent = text;
  document.body.append(bubble);
  bubble.showPopover();
  const { left, top, bottom } = anchor.getBoundingClientRect();
  const fitsBelow = bottom + bubble.offsetHeight + 2 * margin < innerHeight;
  bubble.style.left = `${Math.max(margin, Math.min(left, innerWidth - bubble.offsetWidth - margin))}px`;
  bubble.style.top = `${fitsBelow ? bottom + margin : top - bubble.offsetHeight - margin}px`;
}

/** Explains an element to whoever points at it, tabs to it or hears it read out. */
export function tip(text: string | undefined): Attachment {
  return (anchor) => {
    if (!text) return;
    let timer: number | undefined;
    const open = () => {
      clearTimeout(timer);
      timer = window.setTimeout(() => show(anchor, text), 350);
    };
    const close = () => {
      clearTimeout(timer);
      if (timer !== undefined) bubble.remove();
      timer = undefined;
    };
    const listeners = new AbortController();
    const on = (type: string, listener: () => void) =>
      anchor.addEventListener(type, listener, { signal: listeners.signal });
    on('pointerenter', open);
    on('focusin', () => anchor.matches(':focus-visible') && open());
    for (const type of ['pointerleave', 'pointerdown', 'focusout', 'keydown']) on(type, close);
    anchor.setAttribute('aria-description', text);
    return () => {
      listeners.abort();
      close();
    };
  };
}
